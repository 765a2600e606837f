/* OpenSSL's SM4, in the shape that its generic modes take. */
#include "crypto/sm/family.h"

#include <string.h>

void sm_block_start(SmBlock *block, const uint8_t *key)
{
    sm_block_clear(block);
    block->context = EVP_CIPHER_CTX_new();
    block->failed = !block->context || !EVP_EncryptInit_ex2(block->context, EVP_sm4_ecb(), key, NULL, NULL)
        || !EVP_CIPHER_CTX_set_padding(block->context, 0);
}

void sm_block_run(const uint8_t in[SM_BLOCK_SIZE], uint8_t out[SM_BLOCK_SIZE], const void *self)
{
    SmBlock *block = (SmBlock *)self;
    int size;

    block->failed = block->failed || !EVP_CipherUpdate(block->context, out, &size, in, SM_BLOCK_SIZE);
    if (block->failed)
        memset(out, 0, SM_BLOCK_SIZE);
}

void sm_block_clear(SmBlock *block)
{
    EVP_CIPHER_CTX_free(block->context);
    block->context = NULL;
}
