/* Time-stamp tokens (RFC 3161 2.4.2). */
#pragma once

#include "cms/cades/hash.h"
#include "cms/verify.h"

/* The arena of the reader owns it all. */
typedef struct {
    CmsObject *object;
    CmsHash imprint;
    int64_t time;
    AsnBytes nonce; /* the encoded INTEGER; may be absent */
} CmsStampToken;

MUST_USE bool cms_stamp_token_read(AsnReader *in, const Limits *limits, CmsStampToken *token, GError **error);

/* The authority's signature, and along options->trust its right to give it: both at the token's time and at
 * options->at, as the key of an authority that has expired or been revoked can date a token as it likes. */
MUST_USE bool cms_stamp_token_verify(const CmsStampToken *token, const CmsVerifyOptions *options,
                                     GError **error);
