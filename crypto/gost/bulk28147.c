#include "crypto/gost/bulk28147.h"

#include "crypto/bytes.h"
#include "crypto/cpu.h"

#include <openssl/crypto.h>

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
    LANES = 4,
};

void gost_box_prepare(GostBox *box, const GostSbox *sbox)
{
    for (int value = 0; value < 16; value++) {
        uint32_t word = 0;

        for (int i = 0; i < 4; i++) {
            box->low[i][value] = sbox->rows[2 * i] >> (60 - 4 * value) & 15;
            box->high[i][value] = sbox->rows[2 * i + 1] >> (60 - 4 * value) & 15;
            word |= (uint32_t)(box->high[i][value] << 4 | box->low[i][value]) << 8 * i;
        }
        box->terms[value] = (GostLanes){word, word, word, word};
    }
    /* The Moebius transform turns values into coefficients. */
    for (int bit = 1; bit < 16; bit *= 2)
        for (int value = bit; value < 16; value = (value + 1) | bit)
            box->terms[value] ^= box->terms[value ^ bit];
}

void gost_box_fill_table(GostBoxTable *table, const GostBox *box)
{
    for (int i = 0; i < 4; i++) {
        for (int value = 0; value < 256; value++) {
            uint32_t word = (uint32_t)(box->high[i][value / 16] << 4 | box->low[i][value % 16]) << 8 * i;

            table->words[i][value] = word << 11 | word >> 21;
        }
    }
}

/* Evaluates the S-box as a polynomial in the four bits of a nibble, on all 32 nibbles at once. */
static inline GostLanes round_by_terms(const GostLanes *terms, GostLanes words)
{
    GostLanes sums[16];

#pragma GCC unroll 4
    for (int bit = 0; bit < 4; bit++) {
        const GostLanes *from = bit == 0 ? terms : sums;
        GostLanes ones = words >> bit & 0x11111111, mask = (ones << 4) - ones;

#pragma GCC unroll 8
        for (int i = 0; i < 16; i += 2 << bit)
            sums[i] = from[i] ^ (from[i + (1 << bit)] & mask);
    }
    return sums[0] << 11 | sums[0] >> 21;
}

GostFourBlocks gost_28147_four(const GostBox *box, const GostLanes key[8], GostFourBlocks blocks,
                               GostDirection direction)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2)
        return gost_28147_four_avx2(box, key, blocks, direction);
#endif
    GostLanes n1 = blocks.n1, n2 = blocks.n2;

    for (int round = 0; round < 32; round += 2) {
        n2 ^= round_by_terms(box->terms, n1 + key[gost_28147_key_index(round, direction)]);
        n1 ^= round_by_terms(box->terms, n2 + key[gost_28147_key_index(round + 1, direction)]);
    }
    return (GostFourBlocks){n2, n1};
}

void gost_28147_spread_key(GostLanes spread[8], const uint32_t key[8])
{
    for (int i = 0; i < 8; i++)
        spread[i] = (GostLanes){key[i], key[i], key[i], key[i]};
}

static void blocks_by_fours(const GostBox *box, const uint32_t *key, uint8_t *blocks, size_t count,
                            bool big_endian)
{
    GostLanes spread[8];

    gost_28147_spread_key(spread, key);
    for (size_t lanes; count > 0; count -= lanes, blocks += lanes * BLOCK) {
        GostFourBlocks four = {0};

        lanes = count < LANES ? count : LANES;
        for (size_t i = 0; i < lanes; i++) {
            uint64_t block = bytes_load_le64(blocks + i * BLOCK);

            block = big_endian ? __builtin_bswap64(block) : block;
            four.n1[i] = (uint32_t)block;
            four.n2[i] = block >> 32;
        }
        four = gost_28147_four(box, spread, four, GOST_ENCRYPT);
        for (size_t i = 0; i < lanes; i++) {
            uint64_t block = (uint64_t)four.n2[i] << 32 | four.n1[i];

            bytes_store_le64(blocks + i * BLOCK, big_endian ? __builtin_bswap64(block) : block);
        }
    }
    OPENSSL_cleanse(spread, sizeof spread);
}

#if defined(__x86_64__)
static void blocks_by_batches(const GostBox *box, const uint32_t *key, uint8_t *blocks, size_t count,
                              bool big_endian)
{
    size_t wide = cpu_level() >= CPU_AVX512 ? count - count % GOST_28147_BATCH_AVX512 : 0;
    size_t rest = count % GOST_28147_BATCH_AVX2, whole = count - rest;

    if (wide > 0)
        gost_28147_blocks_avx512(box, key, blocks, wide, big_endian);
    if (whole > wide)
        gost_28147_blocks_avx2(box, key, blocks + wide * BLOCK, whole - wide, big_endian);
    if (rest > 0) {
        uint8_t batch[GOST_28147_BATCH_AVX2 * BLOCK] = {0};

        memcpy(batch, blocks + whole * BLOCK, rest * BLOCK);
        gost_28147_blocks_avx2(box, key, batch, GOST_28147_BATCH_AVX2, big_endian);
        memcpy(blocks + whole * BLOCK, batch, rest * BLOCK);
        OPENSSL_cleanse(batch, sizeof batch);
    }
}
#endif

void gost_28147_blocks(const GostBox *box, const uint32_t key[8], uint8_t *blocks, size_t count,
                       bool big_endian)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2 && count > LANES) {
        blocks_by_batches(box, key, blocks, count, big_endian);
        return;
    }
#endif
    blocks_by_fours(box, key, blocks, count, big_endian);
}

void gost_28147_chain(const GostBoxTable *table, const uint32_t key[8], uint64_t feedback, uint8_t *out,
                      const uint8_t *in, size_t count)
{
    for (size_t i = 0; i < count * BLOCK; i += BLOCK) {
        uint32_t n1 = (uint32_t)feedback, n2 = feedback >> 32;

#pragma GCC unroll 16
        for (int round = 0; round < 32; round += 2) {
            n2 = gost_28147_round_by_table(table, n2, n1 + key[gost_28147_key_index(round, GOST_ENCRYPT)]);
            n1 =
                gost_28147_round_by_table(table, n1, n2 + key[gost_28147_key_index(round + 1, GOST_ENCRYPT)]);
        }
        feedback = ((uint64_t)n1 << 32 | n2) ^ bytes_load_le64(in + i);
        bytes_store_le64(out + i, feedback);
    }
}
