/* The operations that key management is built from: key wrap, key agreement, key derivation and key
 * transport. Each is one EVP operation on a small input. */
#pragma once

#include "cms/profile/profile.h"

AsnBytes cms_secret_bytes(const Secret *secret);
/* Random bytes, owned by the arena. */
MUST_USE bool cms_random(AsnArena *arena, size_t size, AsnBytes *bytes, GError **error);

/* The same error for a wrong key, a wrong password and damaged ciphertext: an attacker must not be able to
 * distinguish them. */
extern const char cms_undecryptable_text[];
void cms_error_undecryptable(GError **error);
#define cms_undecryptable(error) (cms_error_undecryptable(error), false)

typedef struct {
    const char *evp;
    const Secret *key;
    AsnBytes iv;                /* optional */
    const OSSL_PARAM *settings; /* optional */
} CmsWrapping;

/* One pass of a cipher without padding, such as a key wrap. */
MUST_USE bool cms_wrap(const CmsWrapping *wrapping, AsnBytes in, Secret *out, GError **error);
MUST_USE bool cms_unwrap(const CmsWrapping *wrapping, AsnBytes in, Secret *out, GError **error);

/* A fresh key with the parameters of `like`. */
EVP_PKEY *cms_ephemeral_key(EVP_PKEY *like, GError **error);
/* A key's SubjectPublicKeyInfo, in the arena. */
MUST_USE bool cms_public_key_encode(EVP_PKEY *key, AsnArena *arena, AsnBytes *der, GError **error);
/* The fields of a SubjectPublicKeyInfo or an OriginatorPublicKey. */
MUST_USE bool cms_public_key_read(AsnReader *in, unsigned tag, CmsAlgorithm *algorithm, AsnBytes *key,
                                  GError **error);
/* The same fields for a key, in the arena. */
MUST_USE bool cms_public_key_describe(EVP_PKEY *key, AsnArena *arena, CmsAlgorithm *algorithm, AsnBytes *bits,
                                      GError **error);
/* Decodes a SubjectPublicKeyInfo with any tag, for key agreement with `own`. The arena owns the key. */
EVP_PKEY *cms_public_key_decode(AsnBytes element, EVP_PKEY *own, AsnArena *arena, GError **error);

/* The two sides of a key agreement. */
typedef struct {
    EVP_PKEY *own; /* an ephemeral key pair, or else the public half of `private_key` */
    EVP_PKEY *peer;
    const PkiPrivateKey *private_key; /* NULL if our key is ephemeral */
} CmsAgreement;

/* We are the job's originator when we wrap, and its recipient when we unwrap. */
CmsAgreement cms_agreement_of(const CmsKeyJob *job, bool wrap);
/* Validates the peer's key, and agrees on a secret. */
MUST_USE bool cms_agree(CmsAgreement keys, const OSSL_PARAM *settings, Secret *out, GError **error);

typedef struct {
    const char *evp, *digest;
    AsnBytes secret, salt, info; /* the last two are optional */
} CmsDerivation;

MUST_USE bool cms_derive(const CmsDerivation *derivation, size_t size, Secret *out, GError **error);

/* Public-key encryption of a content key. `settings` is optional. */
MUST_USE bool cms_transport_wrap(EVP_PKEY *to, const OSSL_PARAM *settings, const Secret *key, AsnWriter *out,
                                 GError **error);
/* pki_private_key_decrypt(). Every failure but a temporary one becomes cms_undecryptable(). */
MUST_USE bool cms_transport_decrypt(const PkiPrivateKey *own, const OSSL_PARAM *settings, AsnBytes wrapped,
                                    uint8_t *out, size_t *size, GError **error);
/* The same, where the plaintext is the content key. */
MUST_USE bool cms_transport_unwrap(const PkiPrivateKey *own, const OSSL_PARAM *settings, AsnBytes wrapped,
                                   Secret *key, GError **error);
/* For the profiles' tables: cms_transport_wrap() with no settings. */
CmsWrapKey cms_transport_plain_wrap;
