/* The attributes that bind a signature to one certificate (4.6; RFC 5035, and RFC 2634 for the older one). */
#pragma once

#include "cms/cades/hash.h"
#include "cms/syntax/attribute.h"

MUST_USE bool cms_signing_cert_write(AsnWriter *out, X509 *cert, const CmsDigest *digest, AsnArena *arena,
                                     GError **error);
bool cms_signing_cert_is_present(const CmsAttributes *signed_attributes);
/* Passes if there is no such attribute. */
MUST_USE bool cms_signing_cert_check(const CmsAttributes *signed_attributes, X509 *cert, AsnArena *arena,
                                     GError **error);
