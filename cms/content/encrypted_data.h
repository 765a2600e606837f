/* EncryptedData (RFC 5652 8): content under a key that both sides have already. */
#pragma once

#include "cms/profile/options.h"
#include "cms/syntax/object.h"

MUST_USE bool cms_encrypted_data_read(AsnStream *in, CmsObject *object, GError **error);
/* By default, with the profile's first cipher for a key of this size. */
Blob *cms_encrypted_data_write(const Blob *content, const Secret *key, const CmsOptions *options,
                               GError **error);
