/* AES-256 in counter mode, with the number of the block in the file as the counter. */
#include "base/spool_cipher.h"

#include "base/openssl.h"
#include "base/secret.h"

enum {
    KEY_SIZE = 32,
    BLOCK_SIZE = 16,
    STEP_MAX = 1 << 30, /* EVP counts in int */
};

struct SpoolCipher {
    EVP_CIPHER *cipher;
    Secret key;
};

SpoolCipher *spool_cipher_new(GError **error)
{
    SpoolCipher *self = g_new0(SpoolCipher, 1);

    self->cipher = EVP_CIPHER_fetch(NULL, "AES-256-CTR", NULL);
    if (!self->cipher)
        error_set_openssl(error, ERROR_SYSTEM, "cannot encrypt the spool");
    if (!self->cipher || !secret_generate(&self->key, KEY_SIZE, error))
        g_clear_pointer(&self, spool_cipher_free);
    return self;
}

void spool_cipher_free(SpoolCipher *self)
{
    if (!self)
        return;
    EVP_CIPHER_free(self->cipher);
    secret_clear(&self->key);
    g_free(self);
}

bool spool_cipher_apply(const SpoolCipher *self, uint64_t offset, uint8_t *data, size_t size, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    const uint64_t counter[2] = {0, GUINT64_TO_BE(offset / BLOCK_SIZE)};
    uint8_t skipped[BLOCK_SIZE] = {0};
    int length;
    bool done = context
        && EVP_EncryptInit_ex2(context, self->cipher, self->key.data, (const uint8_t *)counter, NULL)
        && EVP_EncryptUpdate(context, skipped, &length, skipped, (int)(offset % BLOCK_SIZE));

    for (size_t at = 0; done && at < size; at += STEP_MAX)
        done = EVP_EncryptUpdate(context, data + at, &length, data + at, (int)MIN(size - at, STEP_MAX));
    return done || fail_openssl(error, ERROR_SYSTEM, "the spool's cipher failed");
}
