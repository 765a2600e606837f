/* Makes keys, certificate requests, and the certificates of a small test CA. */
#pragma once

#include "pki/cert/private_key.h"
#include "pki/issue/subject.h"

/* A new private key. `type` and `group` are EVP names; `group` is NULL and `bits` 0 where they do not apply.
 */
PkiPrivateKey *pki_issue_key(const char *type, const char *group, unsigned bits, GError **error);
/* The same as a bare key pair, for an ephemeral key. */
EVP_PKEY *pki_key_generate(const char *type, const char *group, unsigned bits, GError **error);

/* `key` is the subject's private key. */
X509_REQ *pki_issue_request(const PkiSubject *subject, const PkiPrivateKey *key, GError **error);
/* With no `issuer`, the certificate is self-signed, and `issuer_key` is the subject's private key. */
X509 *pki_issue_certificate(const PkiSubject *subject, X509 *issuer, const PkiPrivateKey *issuer_key,
                            GError **error);
