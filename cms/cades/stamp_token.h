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

/* Verifies the authority's signature. With options->trust, also checks that the authority may issue
 * time-stamps, both at the token's time and at options->at. The second check is needed because an expired or
 * revoked key can still put any date into a token. */
MUST_USE bool cms_stamp_token_verify(const CmsStampToken *token, const CmsVerifyOptions *options,
                                     GError **error);
