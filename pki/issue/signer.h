/* Signs a certificate or a request with a PkiPrivateKey. OpenSSL's X509_sign() cannot, because it needs the
 * secret itself. Private to pki/. */
#pragma once

#include "pki/cert/private_key.h"

typedef struct {
    const PkiPrivateKey *key;
    char digest[80];        /* EVP's name; empty if the algorithm takes the whole message */
    uint8_t algorithm[128]; /* the AlgorithmIdentifier, in DER */
    size_t algorithm_size;
} PkiSigner;

/* Chooses the signature algorithm. ERROR_USAGE if this type of key cannot sign. */
MUST_USE bool pki_signer_init(PkiSigner *signer, const PkiPrivateKey *key, GError **error);
/* Each returns a signed copy of `draft`. */
X509 *pki_signer_sign_cert(const PkiSigner *signer, X509 *draft, GError **error);
X509_REQ *pki_signer_sign_request(const PkiSigner *signer, X509_REQ *draft, GError **error);
