/* GOST 28147-89 with the rows of the S-box in registers, looked up by byte shuffles. */
#include "crypto/gost/bulk28147.h"

#if defined(__x86_64__)
#include "crypto/gost/narrow28147_avx2.h"

#include <openssl/crypto.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX2

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

VECTOR_AVX2 GostFourBlocks gost_28147_four_avx2(const GostBox *box, const GostLanes key[8],
                                                GostFourBlocks blocks, GostDirection direction)
{
    const GostNarrow rows = gost_narrow_rows(box);

    return gost_narrow_rounds(&rows, key, blocks, direction);
}

/* For 32 blocks, a register holding the same byte of each. Rotated by 11, the low nibble of byte i lands in
 * byte i + 1, and the high one in bytes i + 1 and i + 2. */
typedef struct {
    __m256i low[4], high[4], spill[4];
} Wide;

/* Bytes are compared as signed, so the blocks and the key have the top bit of each flipped. `key` has the
 * bytes of minus the key word, each four times over, since a borrow is cheaper to find than a carry. */
INLINE void wide_round(const Wide *rows, __m256i *sum, const __m256i *half, const uint32_t *key)
{
    const __m256i nibble = _mm256_set1_epi8(15);
    __m256i borrow = _mm256_setzero_si256();

#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        __m256i term = _mm256_set1_epi32((int)key[i]);
        __m256i byte = _mm256_add_epi8(_mm256_sub_epi8(half[i], term), borrow);
        __m256i high = _mm256_srli_epi16(byte, 4) & nibble;

        borrow = _mm256_cmpgt_epi8(term, half[i]) | (_mm256_cmpeq_epi8(term, half[i]) & borrow);
        sum[(i + 1) % 4] ^=
            _mm256_shuffle_epi8(rows->low[i], byte & nibble) ^ _mm256_shuffle_epi8(rows->high[i], high);
        sum[(i + 2) % 4] ^= _mm256_shuffle_epi8(rows->spill[i], high);
    }
}

/* Four of these take 32 blocks apart into their bytes, and three more put them together again. */
INLINE void interleave(__m256i *v, int times)
{
#pragma GCC unroll 4
    for (int time = 0; time < times; time++) {
        const __m256i old[8] = {v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]};

#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            v[2 * i] = _mm256_unpacklo_epi8(old[i], old[i + 4]);
            v[2 * i + 1] = _mm256_unpackhi_epi8(old[i], old[i + 4]);
        }
    }
}

INLINE void wide_batch(const Wide *rows, const uint32_t *key, uint8_t *blocks, bool big_endian)
{
    const __m256i top = _mm256_set1_epi8(-128);
    __m256i v[8], n[8];

#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        v[i] = _mm256_loadu_si256((const void *)(blocks + 32 * i)) ^ top;
    interleave(v, 4);
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        n[i] = big_endian ? v[7 - i] : v[i];
    for (int round = 0; round < 32; round += 2) {
        /* Makes the compiler load the rows when they are needed, which leaves the registers to the blocks. */
        __asm__("" : "+r"(rows));
        wide_round(rows, n + 4, n, key + 4 * gost_28147_key_index(round, GOST_ENCRYPT));
        __asm__("" : "+r"(rows));
        wide_round(rows, n, n + 4, key + 4 * gost_28147_key_index(round + 1, GOST_ENCRYPT));
    }
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        v[i] = big_endian ? n[(7 - i) ^ 4] : n[i ^ 4];
    interleave(v, 3);
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        _mm256_storeu_si256((void *)(blocks + 32 * i), v[i] ^ top);
}

VECTOR_AVX2 void gost_28147_blocks_avx2(const GostBox *box, const uint32_t key[8], uint8_t *blocks,
                                        size_t count, bool big_endian)
{
    uint32_t key_bytes[32];
    Wide rows;

    for (int i = 0; i < 4; i++) {
        __m256i high = _mm256_broadcastsi128_si256(gost_load_row(box->high[i]));

        rows.low[i] = _mm256_slli_epi16(_mm256_broadcastsi128_si256(gost_load_row(box->low[i])), 3);
        rows.high[i] = _mm256_slli_epi16(high & _mm256_set1_epi8(1), 7);
        rows.spill[i] = _mm256_srli_epi16(high & _mm256_set1_epi8(14), 1);
    }
    for (size_t i = 0; i < 8; i++) {
        __m128i word = _mm_cvtsi32_si128((int)((0 - key[i]) ^ 0x80808080));

        word = _mm_unpacklo_epi8(word, word);
        _mm_storeu_si128((__m128i *)key_bytes + i, _mm_unpacklo_epi16(word, word));
    }
    for (size_t i = 0; i < count; i += GOST_28147_BATCH_AVX2)
        wide_batch(&rows, key_bytes, blocks + i * BLOCK, big_endian);
    OPENSSL_cleanse(key_bytes, sizeof key_bytes);
}
#endif
