#include "crypto/bign/belt_hash.h"

#include "crypto/bign/belt_rounds.h"
#include "crypto/bign/family.h"

enum {
    BLOCK = BELT_HASH_BLOCK_SIZE,
};

/* These move single words, because going through a vector register would delay the next encryption. */
INLINE Words get(const volatile uint32_t *from)
{
    return (Words){from[0], from[1], from[2], from[3]};
}

INLINE void put(volatile uint32_t *to, Words w)
{
    to[0] = w.a;
    to[1] = w.b;
    to[2] = w.c;
    to[3] = w.d;
}

INLINE Words add(Words v, Words w)
{
    return (Words){v.a ^ w.a, v.b ^ w.b, v.c ^ w.c, v.d ^ w.d};
}

/* belt-compress (6.3) of block || h. Y replaces h, and S is added to s. */
static void absorb(BeltHash *hash, const uint8_t *block)
{
    Words x3 = get(hash->h), x4 = get(hash->h + 4);
    BeltKey x, keys[2];

#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++)
        x.word[i] = bytes_load_le32(block + 4 * i);
    put(keys[0].word + 4, x4);
    put(keys[1].word + 4, x3);
    put(keys[0].word, add(x3, x4)); /* until S takes its place */

    Words s = encrypt_with(g_by_table, &x, add(x3, x4));
    s = add(s, get(keys[0].word));
    put(keys[0].word, s);
    put(keys[1].word, (Words){~s.a, ~s.b, ~s.c, ~s.d});
    put(hash->s, add(get(hash->s), s));

    Words y[2] = {get(x.word), get(x.word + 4)};
    encrypt_pair(keys, y);
    put(hash->h, add(y[0], get(x.word)));
    put(hash->h + 4, add(y[1], get(x.word + 4)));
}

void belt_hash_start(BeltHash *hash)
{
    *hash = (BeltHash){0};
    for (size_t i = 0; i < 8; i++)
        hash->h[i] = bytes_load_le32(belt_sbox + 4 * i);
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

static void store_words(uint8_t *out, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < count; i += 2)
        bytes_store_le64(out + 4 * i, (uint64_t)words[i + 1] << 32 | words[i]);
}

/* By the standard's errata, an empty message has no block at all. */
void belt_hash_finish(BeltHash *hash, uint8_t *out)
{
    size_t held = hash->size % BLOCK;

    memset(hash->pending + held, 0, BLOCK - held);
    if (held > 0)
        absorb(hash, hash->pending);
    belt_store(hash->pending, (BeltBlock)hash->size * 8);
    store_words(hash->pending + BELT_BLOCK_SIZE, hash->s, 4);
    absorb(hash, hash->pending);
    store_words(out, hash->h, 8);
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
