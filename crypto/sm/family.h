/* What the SM family adds to the provider. What that means to a caller of EVP is in sm.h. */
#pragma once

#include "crypto/provider/cipher.h"
#include "crypto/sm/sm2.h"

#include <openssl/evp.h>
#include <openssl/modes.h>

/* The real work is done by OpenSSL's provider. */
#define SM_INNER "provider=default"

/* The provider's key objects are Sm2Keys. */
void *sm_key_new(void *provider);
void sm_key_free(void *key);

#define SM_BLOCK_SIZE 16

/* Zero at first. The modes' callbacks cannot fail, so a failure is kept here. */
typedef struct {
    EVP_CIPHER_CTX *context;
    bool failed;
} SmBlock;

void sm_block_start(SmBlock *block, const uint8_t *key);
void sm_block_run(const uint8_t in[SM_BLOCK_SIZE], uint8_t out[SM_BLOCK_SIZE], const void *self);
void sm_block_clear(SmBlock *block);

bool sm_register(void);

extern const OSSL_DISPATCH sm_key_functions[], sm_signature_functions[], sm_encryption_functions[];
extern const ProviderCipher sm_cipher_gcm;
