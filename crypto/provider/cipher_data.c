/* Runs data through a cipher: whole blocks and padding for the block modes, and tags. */
#include "crypto/provider/cipher_context.h"

#include "crypto/ct.h"

#include <string.h>

typedef ProviderCipherContext Context;

static bool ensure_started(Context *context)
{
    if (context->failed || context->finished)
        return PROVIDER_FAIL(INVALID_STATE, "%s has already ended or failed", context->cipher->name);
    if (!context->has_key || !context->has_iv)
        return PROVIDER_FAIL(NO_KEY_SET, "%s needs a key and an IV", context->cipher->name);
    if (!context->started)
        context->cipher->start(context->state, context->key, context->iv, context->encrypt);
    context->started = true;
    return true;
}

static bool transform(Context *context, uint8_t *out, const uint8_t *in, size_t size)
{
    size_t room = size;

    return size == 0 || context->cipher->update(context->state, out, &room, in, size);
}

/* Decryption holds the last whole block back, as it may be the padded one. */
static bool update_blocks(Context *context, uint8_t *out, size_t *out_size, size_t capacity,
                          const uint8_t *in, size_t size)
{
    size_t block = context->cipher->block_size, total = context->held_size + size, keep = total % block;

    if (keep == 0 && total > 0 && context->cipher->padded && !context->encrypt && !context->unpadded)
        keep = block;

    size_t ready = total - keep, done = 0;
    if (capacity < ready || (context->held_size > 0 && ready > 0 && out == in))
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", context->cipher->name);
    if (context->held_size > 0 && ready > 0) {
        size_t fill = block - context->held_size;

        memcpy(context->held + context->held_size, in, fill);
        if (!transform(context, out, context->held, block))
            return false;
        in += fill;
        size -= fill;
        done = block;
        context->held_size = 0;
    }
    if (!transform(context, out + done, in, ready - done))
        return false;
    memcpy(context->held + context->held_size, in + (ready - done), size - (ready - done));
    context->held_size = keep;
    *out_size = ready;
    return true;
}

static bool update(Context *context, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in,
                   size_t size)
{
    const ProviderCipher *cipher = context->cipher;

    if (!ensure_started(context))
        return false;
    if (size == 0)
        return true;
    if (!out) {
        if (!cipher->absorb || context->has_data)
            return PROVIDER_FAIL(INVALID_STATE, "%s takes no associated data here", cipher->name);
        return cipher->absorb(context->state, in, size);
    }
    context->has_data = true;
    if (cipher->padded || cipher->short_last)
        return update_blocks(context, out, out_size, capacity, in, size);
    if (capacity < size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", cipher->name);
    if (!cipher->update(context->state, out, &capacity, in, size))
        return false;
    *out_size = capacity;
    return true;
}

int provider_cipher_update(void *self, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in,
                           size_t size)
{
    Context *context = self;

    *out_size = 0;
    context->failed = !update(context, out, out_size, capacity, in, size);
    return !context->failed;
}

/* RFC 5652 6.3. Timing shows only whether the whole padding is valid, not which byte is wrong. */
static bool is_padded(const uint8_t *block, size_t size)
{
    uint64_t count = block[size - 1], wrong = ((count - 1) | (size - count)) >> 63;

    for (size_t i = 0; i < size; i++)
        wrong |= ct_mask_from_bit((i - count) >> 63) & (block[size - 1 - i] ^ count);
    return ct_reveal(ct_mask_if_zero(wrong));
}

static bool finish_blocks(Context *context, uint8_t *out, size_t *out_size, size_t capacity)
{
    size_t block = context->cipher->block_size, size = block;

    if (context->unpadded)
        return context->held_size == 0
            || PROVIDER_FAIL(WRONG_FINAL_BLOCK_LENGTH, "%s", context->cipher->name);
    if (context->encrypt)
        memset(context->held + context->held_size, block - context->held_size, block - context->held_size);
    else if (context->held_size != block)
        return PROVIDER_FAIL(WRONG_FINAL_BLOCK_LENGTH, "%s", context->cipher->name);
    if (!transform(context, context->held, context->held, block))
        return false;
    if (!context->encrypt && !is_padded(context->held, block))
        return PROVIDER_FAIL(BAD_DECRYPT, "%s", context->cipher->name);
    if (!context->encrypt)
        size -= context->held[block - 1];
    if (capacity < size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", context->cipher->name);
    memcpy(out, context->held, size);
    *out_size = size;
    return true;
}

static bool finish_short(Context *context, uint8_t *out, size_t *out_size, size_t capacity)
{
    if (capacity < context->held_size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", context->cipher->name);
    *out_size = context->held_size;
    return transform(context, out, context->held, context->held_size);
}

static bool finish_tag(Context *context)
{
    uint8_t tag[sizeof context->tag];
    bool good = context->cipher->tag(context->state, tag);

    if (context->encrypt)
        memcpy(context->tag, tag, context->tag_size = context->cipher->tag_size);
    good = good && context->tag_size > 0
        && ct_reveal(ct_mask_if_zero(CRYPTO_memcmp(tag, context->tag, context->tag_size)));
    OPENSSL_cleanse(tag, sizeof tag);
    return good || PROVIDER_FAIL(INVALID_TAG, "%s", context->cipher->name);
}

int provider_cipher_finish(void *self, uint8_t *out, size_t *out_size, size_t capacity)
{
    Context *context = self;

    *out_size = 0;
    context->failed = !ensure_started(context)
        || (context->cipher->padded && !finish_blocks(context, out, out_size, capacity))
        || (context->cipher->short_last && !finish_short(context, out, out_size, capacity))
        || (context->cipher->tag && !finish_tag(context));
    context->finished = true;
    return !context->failed;
}
