/* Takes the parts out of the multiparts around CMS objects. Nothing here looks inside a CMS object. */
#pragma once

#include "smime/mime/entity.h"

/* *part is NULL unless the entity is a multipart/mixed with one part, which is of SMIME_KIND_CMS. */
MUST_USE bool smime_unwrap_only_part(const SmimeEntity *entity, SmimeEntity **part, GError **error);

/* Opens a SMIME_KIND_CLEAR_SIGNED entity. *content is the signed first part, unchanged and with its header.
 * *signature is the decoded second part. Anything but exactly these two parts is ERROR_MALFORMED. */
MUST_USE bool smime_unwrap_clear(const SmimeEntity *entity, Blob **content, Blob **signature, GError **error);
