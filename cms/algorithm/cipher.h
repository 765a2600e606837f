/* Encrypting and decrypting content. */
#pragma once

#include "cms/profile/profile.h"

/* A cipher with its parameters. */
typedef struct {
    const CmsProfile *profile;
    const CmsCipher *cipher;
    CmsAlgorithm algorithm;
    CmsCipherSetup setup;
    bool unpadded;
} CmsCipherJob;

/* With a fresh IV. */
MUST_USE bool cms_cipher_begin(CmsCipherJob *job, const CmsCipher *cipher, AsnArena *arena, GError **error);
MUST_USE bool cms_cipher_find(CmsCipherJob *job, const CmsAlgorithm *algorithm, GError **error);

/* `associated` is optional. *tag is empty unless the cipher authenticates. */
Blob *cms_cipher_encrypt(const CmsCipherJob *job, const Secret *key, const Blob *associated,
                         const Blob *content, Secret *tag, GError **error);
/* Returns the plaintext only if the padding and the tag are right. */
Blob *cms_cipher_decrypt(const CmsCipherJob *job, const Secret *key, const Blob *associated,
                         const Blob *content, AsnBytes tag, GError **error);

/* For the profiles' tables: GCMParameters (RFC 5084 3.2). */
CmsReadCipherParameters cms_cipher_read_gcm;
CmsWriteCipherParameters cms_cipher_write_gcm;
/* A SEQUENCE of the IV alone. */
CmsWriteCipherParameters cms_cipher_write_iv_sequence;
