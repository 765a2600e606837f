#include "crypto/gost/hash94.h"

#include "crypto/bytes.h"
#include "crypto/cpu.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"

enum {
    BLOCK = GOST_HASH94_SIZE,
    WORTH_A_TABLE = 16, /* blocks */
};

/* The standard's P, on half of each word: byte k of word i becomes byte i of key word k. */
static inline void transpose(GostLanes *key, const GostLanes *words)
{
    GostLanes a = (words[0] & 0xffff) | words[2] << 16, c = words[0] >> 16 | (words[2] & 0xffff0000);
    GostLanes b = (words[1] & 0xffff) | words[3] << 16, d = words[1] >> 16 | (words[3] & 0xffff0000);

    key[0] = (a & 0x00ff00ff) | (b & 0x00ff00ff) << 8;
    key[1] = (a >> 8 & 0x00ff00ff) | (b & 0xff00ff00);
    key[2] = (c & 0x00ff00ff) | (d & 0x00ff00ff) << 8;
    key[3] = (c >> 8 & 0x00ff00ff) | (d & 0xff00ff00);
}

/* The four keys side by side. The standard's A drops the lowest word and appends the sum of the lowest two,
 * so its powers are windows on one sequence. The constant enters before the third key. */
void gost_hash94_keys(GostLanes *keys, const uint64_t *h, const uint64_t *m)
{
    const uint64_t u[6] = {h[0], h[1], h[2], h[3], h[0] ^ h[1], h[1] ^ h[2]};
    const uint64_t w[5] = {u[2] ^ 0xff00ff00ff00ff00, u[3] ^ 0x00ff00ff00ff00ff, u[4] ^ 0xff0000ff00ffff00,
                           u[5] ^ 0xff00ffff000000ff, ~(u[2] ^ u[3])};
    const uint64_t v[10] = {m[0],        m[1],        m[2],        m[3],
                            m[0] ^ m[1], m[1] ^ m[2], m[2] ^ m[3], m[3] ^ m[0] ^ m[1],
                            m[0] ^ m[2], m[1] ^ m[3]};
    GostLanes low[4], high[4];

#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        uint64_t a = u[i] ^ v[i], b = u[i + 1] ^ v[i + 2], c = w[i] ^ v[i + 4], d = w[i + 1] ^ v[i + 6];

        low[i] = (GostLanes){(uint32_t)a, (uint32_t)b, (uint32_t)c, (uint32_t)d};
        high[i] = (GostLanes){a >> 32, b >> 32, c >> 32, d >> 32};
    }
    transpose(keys, low);
    transpose(keys + 4, high);
}

/* The standard's psi is a shift register of sixteen 16-bit cells, fed from cells 0 to 3, 12 and 15. These are
 * the next four cells. */
static inline uint64_t feedback(const uint64_t *y)
{
    uint64_t sum = y[0] ^ (y[0] >> 16 | y[1] << 48) ^ (y[0] >> 32 | y[1] << 32) ^ (y[0] >> 48 | y[1] << 16)
        ^ y[3] ^ y[3] >> 48;

    sum ^= sum << 16;
    return sum ^ sum << 32;
}

static inline void shuffle_once(uint64_t *y)
{
    uint64_t next = feedback(y);

    y[0] = y[0] >> 16 | y[1] << 48;
    y[1] = y[1] >> 16 | y[2] << 48;
    y[2] = y[2] >> 16 | y[3] << 48;
    y[3] = y[3] >> 16 | next << 48;
}

static inline void shuffle_by_fours(uint64_t *y, int steps)
{
#pragma GCC unroll 15
    for (; steps > 0; steps -= 4) {
        uint64_t next = feedback(y);

        y[0] = y[1];
        y[1] = y[2];
        y[2] = y[3];
        y[3] = next;
    }
}

void gost_hash94_mix(uint64_t *h, const uint64_t *m, const uint64_t *encrypted)
{
    uint64_t s[4] = {encrypted[0], encrypted[1], encrypted[2], encrypted[3]};

    shuffle_by_fours(s, 12);
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        s[i] ^= m[i];
    shuffle_once(s);
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        s[i] ^= h[i];
    shuffle_once(s);
    shuffle_by_fours(s, 60);
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        h[i] = s[i];
}

static GostFourBlocks four_by_table(const GostBoxTable *table, const GostLanes *keys, GostFourBlocks four)
{
    uint32_t key[8][4], n1[4], n2[4];

    memcpy(key, keys, sizeof key);
    memcpy(n1, &four.n1, sizeof n1);
    memcpy(n2, &four.n2, sizeof n2);
#pragma GCC unroll 16
    for (int round = 0; round < 32; round += 2) {
        const uint32_t *even = key[gost_28147_key_index(round, GOST_ENCRYPT)];
        const uint32_t *odd = key[gost_28147_key_index(round + 1, GOST_ENCRYPT)];

#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            n2[i] = gost_28147_round_by_table(table, n2[i], n1[i] + even[i]);
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            n1[i] = gost_28147_round_by_table(table, n1[i], n2[i] + odd[i]);
    }
    return (GostFourBlocks){{n2[0], n2[1], n2[2], n2[3]}, {n1[0], n1[1], n1[2], n1[3]}};
}

static void compress(GostHash94 *hash, const uint8_t *blocks, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX512) {
        gost_hash94_compress_avx512(&hash->box, hash->h, blocks, count);
        return;
    }
    if (cpu_level() >= CPU_AVX2) {
        gost_hash94_compress_avx2(&hash->box, hash->h, blocks, count);
        return;
    }
#endif
    uint64_t *h = hash->h;
    struct {
        GostLanes keys[8];
        GostFourBlocks four;
        uint64_t m[4], encrypted[4];
    } work;
    GostBoxTable table;
    bool by_table = hash->may_use_table && count >= WORTH_A_TABLE;

    if (by_table)
        gost_box_fill_table(&table, &hash->box);
    for (; count > 0; count--, blocks += BLOCK) {
        for (int i = 0; i < 4; i++)
            work.m[i] = bytes_load_le64(blocks + 8 * i);
        gost_hash94_keys(work.keys, h, work.m);
        work.four.n1 = (GostLanes){(uint32_t)h[0], (uint32_t)h[1], (uint32_t)h[2], (uint32_t)h[3]};
        work.four.n2 = (GostLanes){h[0] >> 32, h[1] >> 32, h[2] >> 32, h[3] >> 32};
        work.four = by_table ? four_by_table(&table, work.keys, work.four)
                             : gost_28147_four(&hash->box, work.keys, work.four, GOST_ENCRYPT);
        for (int i = 0; i < 4; i++)
            work.encrypted[i] = (uint64_t)work.four.n2[i] << 32 | work.four.n1[i];
        gost_hash94_mix(h, work.m, work.encrypted);
    }
    OPENSSL_cleanse(&work, sizeof work);
}

/* Also sets `pending` to zeros, which become the padding of a short last block. */
static void absorb(GostHash94 *hash, const uint8_t *blocks, size_t count)
{
    for (const uint8_t *block = blocks; block < blocks + count * BLOCK; block += BLOCK) {
        bool carry = false;

#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            uint64_t term = bytes_load_le64(block + 8 * i), partial = hash->sum[i] + term;

            hash->sum[i] = partial + carry;
            carry = (partial < term) | (hash->sum[i] < partial);
        }
    }
    compress(hash, blocks, count);
    memset(hash->pending, 0, BLOCK);
}

static void compress_words(GostHash94 *hash, const uint64_t *words)
{
    for (int i = 0; i < 4; i++)
        bytes_store_le64(hash->pending + 8 * i, words[i]);
    compress(hash, hash->pending, 1);
}

void gost_hash94_start(GostHash94 *hash, const GostSbox *sbox)
{
    *hash = (GostHash94){0};
    gost_box_prepare(&hash->box, sbox);
}

void gost_hash94_start_public(GostHash94 *hash, const GostSbox *sbox)
{
    gost_hash94_start(hash, sbox);
    hash->may_use_table = true;
}

void gost_hash94_update(GostHash94 *hash, const uint8_t *data, size_t size)
{
    for (size_t step; size > 0; data += step, size -= step) {
        size_t used = hash->size % BLOCK;

        if (used == 0 && size >= BLOCK) {
            step = size - size % BLOCK;
            absorb(hash, data, size / BLOCK);
        } else {
            step = size < BLOCK - used ? size : BLOCK - used;
            memcpy(hash->pending + used, data, step);
            if (used + step == BLOCK)
                absorb(hash, hash->pending, 1);
        }
        hash->size += step;
    }
}

void gost_hash94_finish(GostHash94 *hash, uint8_t *digest)
{
    const uint64_t bits[4] = {hash->size << 3, hash->size >> 61};

    if (hash->size == 0 || hash->size % BLOCK != 0)
        absorb(hash, hash->pending, 1);
    compress_words(hash, bits);
    compress_words(hash, hash->sum);
    for (int i = 0; i < 4; i++)
        bytes_store_le64(digest + 8 * i, hash->h[i]);
    OPENSSL_cleanse(hash, sizeof *hash);
}

static void start(void *state, size_t size)
{
    (void)size;
    gost_hash94_start_public(state, &gost_sbox_hash94);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    gost_hash94_update(state, data, size);
}

static void finish(void *state, uint8_t *out)
{
    gost_hash94_finish(state, out);
}

const ProviderDigest gost_digest_94 = {
    .name = GOST_HASH_94,
    .oid = "1.2.643.2.2.9",
    .size = GOST_HASH94_SIZE,
    .block_size = BLOCK,
    .state_size = sizeof(GostHash94),
    .start = start,
    .update = update,
    .finish = finish,
};
