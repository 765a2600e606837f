/* Looks into winmail.dat, the TNEF container of Outlook and Exchange (MS-OXTNEF). */
#pragma once

#include "smime/mime/entity.h"

/* Whether a part of this type is such a container. */
bool smime_is_tnef(GMimeContentType *type);
/* `tnef` is the decoded container, or only its start. If it holds an S/MIME message, *object is as much of
 * the CMS object as it has. Otherwise *object is NULL. Fails only on an I/O error. */
MUST_USE bool smime_tnef_find_cms(Blob *tnef, Blob **object, GError **error);
