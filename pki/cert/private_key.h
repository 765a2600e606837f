/* One of our private keys, wherever it is kept. Callers ask it to sign, to decrypt or to agree on a secret,
 * and see only its public half. pki/cert/software_key.h implements it for a key in memory.
 *
 * An operation fails in one of two ways, and callers must keep them apart:
 * - ERROR_SYSTEM: the key cannot be used at the moment. This says nothing about the input. Stop, and report a
 *   temporary failure: do not try another key, and do not call the input undecryptable.
 * - ERROR_INVALID: the key works, but not with this input.
 *
 * A key is reference-counted, and any number of threads may use it. */
#pragma once

#include "asn/asn.h"
#include "base/blob.h"
#include "base/openssl.h"
#include "base/secret.h"

typedef struct PkiPrivateKey PkiPrivateKey;

/* In all operations, `settings` are EVP's parameters for the algorithm (padding, UKM, ...), or NULL. */
typedef struct {
    const Blob *message;
    const char *digest; /* EVP's name; NULL if the algorithm takes the whole message, which is then loaded */
    const OSSL_PARAM *settings;
} PkiSignRequest;

/* What an implementation provides; the functions of the same names below describe each operation. It must use
 * ERROR_SYSTEM only for a fault that does not depend on the input. If wrong padding gave that code, the SMTP
 * reply would be a padding oracle. Every other code reaches the caller as ERROR_INVALID. */
typedef struct {
    GBytes *(*sign)(void *state, const PkiSignRequest *request, GError **error);
    bool (*decrypt)(void *state, const OSSL_PARAM *settings, AsnBytes ciphertext, uint8_t *out, size_t *size,
                    GError **error);
    bool (*derive)(void *state, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out, GError **error);
    bool (*substitute)(void *state, AsnBytes ciphertext, size_t size, Secret *out, GError **error);
    bool (*export)(void *state, BIO *pem, GError **error); /* NULL if the key cannot leave its place */
    GDestroyNotify free;
} PkiPrivateKeyOps;

/* Takes over `state`, and takes a reference to `public_key`. `ops` must outlive the key. */
PkiPrivateKey *pki_private_key_new(const PkiPrivateKeyOps *ops, void *state, EVP_PKEY *public_key);
PkiPrivateKey *pki_private_key_ref(PkiPrivateKey *key);
/* `key` may be NULL. */
void pki_private_key_unref(PkiPrivateKey *key);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiPrivateKey, pki_private_key_unref)

/* The public half, borrowed. It is always available. */
EVP_PKEY *pki_private_key_public(const PkiPrivateKey *key);
/* Whether the certificate is for this key. */
bool pki_private_key_matches(const PkiPrivateKey *key, const X509 *cert);

/* The signature, encoded as in X.509. */
GBytes *pki_private_key_sign(const PkiPrivateKey *key, const PkiSignRequest *request, GError **error);
/* *size is the room in `out` before the call, and the size of the plaintext after it. */
MUST_USE bool pki_private_key_decrypt(const PkiPrivateKey *key, const OSSL_PARAM *settings,
                                      AsnBytes ciphertext, uint8_t *out, size_t *size, GError **error);
/* Key agreement. It validates `peer` first. */
MUST_USE bool pki_private_key_derive(const PkiPrivateKey *key, const OSSL_PARAM *settings, EVP_PKEY *peer,
                                     Secret *out, GError **error);
/* For RSA: the content key of `size` bytes that replaces one with wrong padding (implicit rejection, RFC
 * 3218). The same ciphertext always gives the same one, and nobody can compute it without the private key.
 * `ciphertext` has the size of the modulus. */
MUST_USE bool pki_private_key_substitute(const PkiPrivateKey *key, AsnBytes ciphertext, size_t size,
                                         Secret *out, GError **error);

/* Writes the key as unencrypted PKCS #8 in PEM, for a key file. This is the only way to get the secret out.
 * ERROR_USAGE if the implementation does not allow it. */
MUST_USE bool pki_private_key_export(const PkiPrivateKey *key, BIO *pem, GError **error);
