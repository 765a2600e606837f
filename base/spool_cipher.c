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
    SpoolCipher *veil = g_new0(SpoolCipher, 1);

    veil->cipher = EVP_CIPHER_fetch(NULL, "AES-256-CTR", NULL);
    if (!veil->cipher)
        error_set_openssl(error, ERROR_SYSTEM, "cannot encrypt the spool");
    if (!veil->cipher || !secret_generate(&veil->key, KEY_SIZE, error))
        g_clear_pointer(&veil, spool_cipher_free);
    return veil;
}

void spool_cipher_free(SpoolCipher *veil)
{
    if (!veil)
        return;
    EVP_CIPHER_free(veil->cipher);
    secret_clear(&veil->key);
    g_free(veil);
}

bool spool_cipher_apply(const SpoolCipher *veil, uint64_t offset, uint8_t *data, size_t size, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    const uint64_t counter[2] = {0, GUINT64_TO_BE(offset / BLOCK_SIZE)};
    uint8_t skipped[BLOCK_SIZE] = {0};
    int length;
    bool done = context
        && EVP_EncryptInit_ex2(context, veil->cipher, veil->key.data, (const uint8_t *)counter, NULL)
        && EVP_EncryptUpdate(context, skipped, &length, skipped, (int)(offset % BLOCK_SIZE));

    for (size_t at = 0; done && at < size; at += STEP_MAX)
        done = EVP_EncryptUpdate(context, data + at, &length, data + at, (int)MIN(size - at, STEP_MAX));
    return done || fail_openssl(error, ERROR_SYSTEM, "the spool's cipher failed");
}
