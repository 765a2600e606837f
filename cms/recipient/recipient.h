/* What the readers of all kinds of RecipientInfo share. */
#pragma once

#include "cms/syntax/object.h"

/* Fails if the object would have more than max_recipients. */
MUST_USE bool cms_recipients_add(CmsObject *object, const CmsRecipient *recipient, GError **error);
/* Reads the version field, which must be `version`. */
MUST_USE bool cms_recipient_read_version(AsnReader *in, CmsRecipient *recipient, unsigned version,
                                         GError **error);
