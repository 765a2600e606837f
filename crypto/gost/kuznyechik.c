/* Kuznyechik (RFC 7801). A block's bytes are in the order of the wire. */
#include "crypto/gost/kuznyechik.h"

#include "crypto/cpu.h"
#include "crypto/ct.h"
#include "crypto/gost/streebog.h"

#include <pthread.h>
#include <string.h>

enum {
    BLOCK = GOST_KUZNYECHIK_BLOCK_SIZE,
    ROUNDS = GOST_KUZNYECHIK_ROUNDS,
    KEY_STEPS = 32,
};

typedef GostKuznyechikBlock Block;
typedef uint64_t Halves __attribute__((vector_size(BLOCK)));

/* The substitution S, then the linear map L. */
typedef Block Round(Block block);

static Block basis[BLOCK][8];   /* L of each single bit */
static Block table[BLOCK][256]; /* what byte i adds to a round's result, for each of its values */
static Block key_constants[KEY_STEPS];

const uint8_t gost_kuznyechik_taps[BLOCK] = {148, 32,  133, 16, 194, 192, 1,   251,
                                             1,   192, 194, 16, 133, 32,  148, 1};

uint8_t gost_kuznyechik_multiply(uint8_t a, uint8_t b)
{
    uint8_t product = 0;

    for (; b != 0; b >>= 1) {
        product ^= b & 1 ? a : 0;
        a = a << 1 ^ (a & 0x80 ? 0xc3 : 0);
    }
    return product;
}

static Block linear_by_definition(Block block)
{
    for (int step = 0; step < BLOCK; step++) {
        uint8_t sum = 0;

        for (int i = 0; i < BLOCK; i++)
            sum ^= gost_kuznyechik_multiply(block[i], gost_kuznyechik_taps[i]);
        for (int i = BLOCK - 1; i > 0; i--)
            block[i] = block[i - 1];
        block[0] = sum;
    }
    return block;
}

static Block linear_of_byte(int position, uint8_t value)
{
    Halves sum = {0};

    for (int bit = 0; bit < 8; bit++)
        sum ^= (Halves)basis[position][bit] & ct_mask_from_bit(value >> bit & 1);
    return (Block)sum;
}

static void build_tables(void)
{
    for (int i = 0; i < BLOCK; i++) {
        for (int bit = 0; bit < 8; bit++) {
            Block unit = {0};

            unit[i] = 1 << bit;
            basis[i][bit] = linear_by_definition(unit);
        }
        for (int value = 0; value < 256; value++)
            table[i][value] = linear_of_byte(i, gost_pi[value]);
    }
    for (int i = 0; i < KEY_STEPS; i++)
        key_constants[i] = linear_of_byte(BLOCK - 1, i + 1);
}

static Block round_in_constant_time(Block block)
{
    Block substituted = {0}, sum = {0};

    for (int value = 0; value < 256; value++)
        substituted |= (Block)(block == (uint8_t)value) & gost_pi[value];
    for (int i = 0; i < BLOCK; i++)
        sum ^= linear_of_byte(i, substituted[i]);
    return sum;
}

/* Four sums, so that no look-up waits for the one before. */
static inline Block round_by_table(Block block)
{
    Block sums[4] = {0};

#pragma GCC unroll 16
    for (int i = 0; i < BLOCK; i++)
        sums[i % 4] ^= table[i][block[i]];
    return (sums[0] ^ sums[1]) ^ (sums[2] ^ sums[3]);
}

/* Every eight steps of a Feistel network give the next two round keys. */
static void expand_key(GostRoundKeys *keys, const uint8_t *key, Round *round)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    Block *pair = keys->kuznyechik;

    pthread_once(&once, build_tables);
    memcpy(pair, key, GOST_KEY_SIZE);
    for (int step = 0; step < KEY_STEPS; step += 2) {
        if (step % 8 == 0) {
            memcpy(pair + 2, pair, GOST_KEY_SIZE);
            pair += 2;
        }
        pair[1] ^= round(pair[0] ^ key_constants[step]);
        pair[0] ^= round(pair[1] ^ key_constants[step + 1]);
    }
}

static inline void encrypt_with(const GostRoundKeys *keys, uint8_t *blocks, size_t count, Round *round)
{
    for (; count > 0; count--, blocks += BLOCK) {
        Block block;

        memcpy(&block, blocks, BLOCK);
        for (int i = 0; i < ROUNDS; i++)
            block = round(block ^ keys->kuznyechik[i]);
        block ^= keys->kuznyechik[ROUNDS];
        memcpy(blocks, &block, BLOCK);
    }
}

static void set_key(GostRoundKeys *keys, const uint8_t *key)
{
    expand_key(keys, key, round_in_constant_time);
}

static void encrypt_blocks(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    encrypt_with(keys, blocks, count, round_in_constant_time);
}

static void set_key_by_table(GostRoundKeys *keys, const uint8_t *key)
{
    expand_key(keys, key, round_by_table);
}

/* The blocks that do not fill a batch of a vector kernel are encrypted with the tables. */
static void encrypt_bulk(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
#if defined(__x86_64__)
    if (count >= GOST_KUZNYECHIK_BATCH_AVX2 && cpu_level() >= CPU_AVX2) {
        size_t wide = cpu_level() >= CPU_AVX512 ? count - count % GOST_KUZNYECHIK_BATCH_AVX512 : 0;
        size_t whole = count - count % GOST_KUZNYECHIK_BATCH_AVX2;

        if (wide > 0)
            gost_kuznyechik_avx512(keys, blocks, wide);
        if (whole > wide)
            gost_kuznyechik_avx2(keys, blocks + wide * BLOCK, whole - wide);
        blocks += whole * BLOCK;
        count -= whole;
    }
#endif
    encrypt_with(keys, blocks, count, round_by_table);
}

const GostBlockCipher gost_kuznyechik = {BLOCK, set_key, encrypt_blocks};
const GostBlockCipher gost_kuznyechik_bulk = {BLOCK, set_key_by_table, encrypt_bulk};
