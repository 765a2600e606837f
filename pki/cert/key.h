/* What a key can do. The answers come from its provider, so a new algorithm needs no line here. */
#pragma once

#include "base/error.h"
#include "base/openssl.h"

bool pki_key_can_sign(const EVP_PKEY *key);
/* Whether a content key can be sent to it by key transport, and whether by key agreement. */
bool pki_key_can_encrypt(EVP_PKEY *key);
bool pki_key_can_derive(EVP_PKEY *key);

/* These use the public halves only. Equal keys have equal hashes, even if they were encoded differently. */
bool pki_key_equal(const EVP_PKEY *a, const EVP_PKEY *b);
unsigned pki_key_hash(EVP_PKEY *key);
/* The value that tells one public key from another, in a form that does not depend on the key's encoding:
 * RSA's modulus, the x of a point, or the provider's own octets. NULL if the key has none of these. */
GBytes *pki_key_public_value(EVP_PKEY *key);

/* An RSA-PSS key may be bound to the parameters with which it signs (RFC 4055 3.1). */
typedef struct {
    int digest, mask_digest; /* NIDs */
    int min_salt_size;
} PkiPssBinding;

/* False if the key is not bound. `binding` may be NULL. */
bool pki_key_pss_binding(const EVP_PKEY *key, PkiPssBinding *binding);

/* Sets an error that says why OpenSSL could not decode a key of this algorithm: ERROR_UNSUPPORTED with the
 * OID, or else ERROR_MALFORMED. */
void pki_key_explain_failure(const X509_ALGOR *algorithm, GError **error);
/* The dotted form, followed by OpenSSL's name for it if there is one. */
char *pki_oid_text(const ASN1_OBJECT *oid);
/* The same, from the dotted form. */
char *pki_oid_label(const char *oid);
