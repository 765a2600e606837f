/* Signing (RFC 5652 5.4, 5.5). Write the result with cms_signed_data_write(). */
#pragma once

#include "cms/object.h"
#include "cms/options.h"

typedef struct {
    X509 *cert;
    EVP_PKEY *key;
    X509 *encryption_cert;   /* optional: sent along, and named as the one to reply to */
    const GPtrArray *others; /* optional, of X509: sent along */
    CmsOptions options;
} CmsSigner;

/* A SignedData for plain data, with no signers yet. It takes its dialect from the first one. */
CmsObject *cms_sign_begin(void);
MUST_USE bool cms_sign_add(CmsObject *object, const Blob *content, const CmsSigner *signer, GError **error);
