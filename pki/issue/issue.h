/* Makes keys, certificate requests, and the certificates of a small test CA. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* A new private key. `type` and `group` are EVP names; `group` is NULL and `bits` 0 where they do not apply.
 */
PkiPrivateKey *pki_issue_key(const char *type, const char *group, unsigned bits, GError **error);
/* The same as a bare key pair, for an ephemeral key. */
EVP_PKEY *pki_key_generate(const char *type, const char *group, unsigned bits, GError **error);

typedef enum {
    PKI_ISSUE_BOTH,
    PKI_ISSUE_SIGN,
    PKI_ISSUE_ENCRYPT,
    PKI_ISSUE_CA,
} PkiIssueUsage;

/* What the software for some keys expects of a certificate. Zero is the usual form. */
typedef struct {
    const char *key_id_digest; /* EVP's name, in place of SHA-1 */
    bool agreement_only;       /* keyAgreement, without keyEncipherment */
} PkiIssueStyle;

typedef struct {
    EVP_PKEY *key;    /* public */
    const char *name; /* the common name, in UTF-8; if NULL, the first address */
    char **addresses; /* NULL-terminated; may be NULL */
    PkiIssueUsage usage;
    int64_t not_before, not_after;
    PkiIssueStyle style;
} PkiSubject;

/* `key` is the subject's private key. */
X509_REQ *pki_issue_request(const PkiSubject *subject, const PkiPrivateKey *key, GError **error);
/* With no `issuer`, the certificate is self-signed, and `issuer_key` is the subject's private key. */
X509 *pki_issue_certificate(const PkiSubject *subject, X509 *issuer, const PkiPrivateKey *issuer_key,
                            GError **error);
