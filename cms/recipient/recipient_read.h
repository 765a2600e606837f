/* Reads the RecipientInfos of an object (RFC 5652 6.2), of every kind. */
#pragma once

#include "cms/syntax/object.h"

/* Reads the optional OriginatorInfo and the RecipientInfos. */
MUST_USE bool cms_recipients_read(AsnStream *in, CmsObject *object, GError **error);
