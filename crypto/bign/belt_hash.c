#include "crypto/bign/belt_hash.h"

#include "crypto/bign/family.h"

enum {
    BLOCK = BELT_HASH_BLOCK_SIZE,
};

static void set_key(BeltKey *key, BeltBlock first, BeltBlock second)
{
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        key->word[i] = (uint32_t)(first >> 32 * i);
        key->word[4 + i] = (uint32_t)(second >> 32 * i);
    }
}

/* belt-compress (6.3) of x1 || x2 || h. Y replaces h, and S is returned. */
static BeltBlock compress(BeltBlock *h, BeltBlock x1, BeltBlock x2)
{
    BeltBlock x3 = h[0], x4 = h[1], y[2] = {x1, x2};
    BeltKey keys[2];

    set_key(&keys[0], x1, x2);
    BeltBlock s = belt_encrypt(&keys[0], x3 ^ x4) ^ x3 ^ x4;
    set_key(&keys[0], s, x4);
    set_key(&keys[1], ~s, x3);
    belt_encrypt_pair(keys, y);
    h[0] = y[0] ^ x1;
    h[1] = y[1] ^ x2;
    return s;
}

static void absorb(BeltHash *hash, const uint8_t *block)
{
    hash->s ^= compress(hash->h, belt_load(block), belt_load(block + BELT_BLOCK_SIZE));
}

void belt_hash_start(BeltHash *hash)
{
    *hash = (BeltHash){.h = {belt_load(belt_sbox), belt_load(belt_sbox + BELT_BLOCK_SIZE)}};
}

void belt_hash_update(BeltHash *hash, const uint8_t *data, size_t size)
{
    for (size_t i = 0, step; i < size; i += step, hash->size += step) {
        size_t held = hash->size % BLOCK;

        step = size - i < BLOCK - held ? size - i : BLOCK - held;
        if (step < BLOCK)
            memcpy(hash->pending + held, data + i, step);
        if (held + step == BLOCK)
            absorb(hash, step < BLOCK ? hash->pending : data + i);
    }
}

/* By the standard's errata, an empty message has no block at all. */
void belt_hash_finish(BeltHash *hash, uint8_t *out)
{
    size_t held = hash->size % BLOCK;

    memset(hash->pending + held, 0, BLOCK - held);
    if (held > 0)
        absorb(hash, hash->pending);
    compress(hash->h, (BeltBlock)hash->size * 8, hash->s);
    belt_store(out, hash->h[0]);
    belt_store(out + BELT_BLOCK_SIZE, hash->h[1]);
}

static void start(void *state, size_t size)
{
    (void)size;
    belt_hash_start(state);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    belt_hash_update(state, data, size);
}

static void finish(void *state, uint8_t *out)
{
    belt_hash_finish(state, out);
}

const ProviderDigest belt_digest = {
    .name = BIGN_BELT_HASH,
    .oid = BIGN_ARC "31.81",
    .size = BELT_HASH_SIZE,
    .block_size = BLOCK,
    .state_size = sizeof(BeltHash),
    .start = start,
    .update = update,
    .finish = finish,
};
