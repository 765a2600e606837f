/* SM3 with BMI2's rotations. The expansion of a block does not depend on the blocks before it, so eight are
 * expanded at once, one in each lane, while the scalar units run the rounds of the eight before. */
#include "crypto/sm/sm3.h"

#if defined(__x86_64__)

#include "crypto/vector.h"

enum {
    LANES = 8,
    BATCH_SIZE = LANES * SM3_BLOCK_SIZE,
    SHARE = 7, /* of the next batch's words, that each block's rounds expand */
    PRIMES = 16 + LANES * SHARE,
};

typedef uint32_t Lanes __attribute__((vector_size(4 * LANES)));

/* W, which the last share takes a little past its end, and then W'. */
typedef struct {
    Lanes w[2 * PRIMES];
} Batch;

VECTOR_AVX2 static void load(Batch *batch, const uint8_t *blocks)
{
    const __m256i swap = _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0c0d0e0f08090a0b, 0x0405060700010203));

    for (size_t j = 0; j < 16; j += 4) {
        __m256i row[4];

#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            const __m128i_u *low = (const __m128i_u *)(blocks + i * SM3_BLOCK_SIZE + 4 * j);

            row[i] = _mm256_shuffle_epi8(_mm256_set_m128i(low[BATCH_SIZE / 2 / sizeof *low], *low), swap);
        }
        __m256i low01 = _mm256_unpacklo_epi32(row[0], row[1]), high01 = _mm256_unpackhi_epi32(row[0], row[1]);
        __m256i low23 = _mm256_unpacklo_epi32(row[2], row[3]), high23 = _mm256_unpackhi_epi32(row[2], row[3]);
        batch->w[j] = (Lanes)_mm256_unpacklo_epi64(low01, low23);
        batch->w[j + 1] = (Lanes)_mm256_unpackhi_epi64(low01, low23);
        batch->w[j + 2] = (Lanes)_mm256_unpacklo_epi64(high01, high23);
        batch->w[j + 3] = (Lanes)_mm256_unpackhi_epi64(high01, high23);
    }
    for (size_t j = 0; j < 12; j++)
        batch->w[PRIMES + j] = batch->w[j] ^ batch->w[j + 4];
}

VECTOR_AVX2 SM3_INLINE void expand(Lanes *w)
{
    Lanes x = w[-16] ^ w[-9] ^ SM3_ROTATE(w[-3], 15);

    *w = x ^ SM3_ROTATE(x, 15) ^ SM3_ROTATE(x, 23) ^ SM3_ROTATE(w[-13], 7) ^ w[-6];
    w[PRIMES - 4] = w[-4] ^ *w;
}

VECTOR_AVX2 static void run_batch(Sm3Words *chain, const Batch *batch, Batch *next)
{
    Sm3Words v = *chain;

    for (size_t lane = 0; lane < LANES; lane++) {
        const uint32_t *w = (const uint32_t *)batch->w + lane;

#pragma GCC unroll 64
        for (size_t j = 0; j < SM3_ROUNDS; j++) {
            v = sm3_round(order_now, v, j, w[j * LANES], w[(PRIMES + j) * LANES]);
            if (j % 8 == 0 && j / 8 < SHARE)
                expand(&next->w[16 + lane * SHARE + j / 8]);
        }
        v = sm3_chain(chain, v);
    }
}

VECTOR_AVX2 static void compress_batches(Sm3Words *chain, const uint8_t *blocks, size_t count)
{
    Batch batches[2];

    load(&batches[0], blocks);
    for (size_t j = 16; j < SM3_WORDS; j++)
        expand(&batches[0].w[j]);
    for (size_t i = 0; i < count; i++) {
        Batch *next = &batches[(i + 1) % 2];

        /* After the last batch there is no next one to expand, so the same one is expanded again. */
        load(next, blocks + (i + 1 < count ? i + 1 : i) * BATCH_SIZE);
        run_batch(chain, &batches[i % 2], next);
    }
    explicit_bzero(batches, sizeof batches);
}

VECTOR_AVX2 void sm3_compress_avx2(Sm3Words *chain, const uint8_t *blocks, size_t count)
{
    if (count >= LANES)
        compress_batches(chain, blocks, count / LANES);
    for (size_t i = count - count % LANES; i < count; i++)
        sm3_compress_block(chain, blocks + i * SM3_BLOCK_SIZE);
}

#endif
