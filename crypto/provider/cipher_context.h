/* The state of one use of a cipher: cipher.c sets it up, and cipher_data.c runs data through it. */
#pragma once

#include "crypto/provider/cipher.h"

#include <openssl/evp.h>

/* Kalyna's IV is twice EVP_MAX_IV_LENGTH. That limit does not apply to a provider's ciphers. */
#define PROVIDER_MAX_IV_SIZE 32

typedef struct {
    const ProviderCipher *cipher;
    uint8_t key[EVP_MAX_KEY_LENGTH], iv[PROVIDER_MAX_IV_SIZE];
    uint8_t held[EVP_MAX_BLOCK_LENGTH], tag[EVP_MAX_BLOCK_LENGTH];
    size_t held_size, tag_size;
    bool has_key, has_iv, encrypt, unpadded, started, has_data, finished;
    bool failed; /* kept, so that a caller who checks only the last call sees the failure */
    max_align_t state[];
} ProviderCipherContext;

OSSL_FUNC_cipher_update_fn provider_cipher_update;
OSSL_FUNC_cipher_final_fn provider_cipher_finish;
