/* SM4 with GFNI, which inverts and applies a linear map in one instruction (see sm4_kernels.h): sixteen
 * blocks to a register, or one for CBC's encryption. */
#include "crypto/sm/sm4_kernels.h"

#if defined(__x86_64__)

#include "crypto/sm/sm4_vector.h"

#define INLINE VECTOR_AVX512 __attribute__((always_inline)) static inline
#define EACH(n) _Pragma("GCC unroll 4") for (size_t n = 0; n < GROUPS; n++)

enum {
    GROUP_SIZE = 16 * SM4_BLOCK_SIZE,
    GROUPS = 4,
    XOR_OF_THREE = 0x96,
};

VECTOR_AVX512 static inline __m128i add_t(const Sm4Tables *tables, __m128i sum, __m128i word)
{
    __m128i near = _mm_gf2p8affineinv_epi64_epi8(word, _mm_set1_epi64x((long long)tables->near), 0);
    __m128i far = _mm_gf2p8affineinv_epi64_epi8(word, _mm_set1_epi64x((long long)tables->far), 0);
    __m128i both =
        _mm_gf2p8affineinv_epi64_epi8(word, _mm_set1_epi64x((long long)(tables->near ^ tables->far)), 0);

    sum = _mm_ternarylogic_epi32(sum, _mm_set1_epi8((char)tables->constant), near, XOR_OF_THREE);
    sum = _mm_ternarylogic_epi32(sum, _mm_rol_epi32(far, 8), _mm_rol_epi32(far, 16), XOR_OF_THREE);
    return sum ^ _mm_rol_epi32(both, 24);
}

VECTOR_AVX512 void sm4_run_chained_avx512(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in,
                                          size_t count)
{
    sm4_run_chained_with(add_t, key, chain, out, in, count);
}

INLINE __m512i xor_three(__m512i a, __m512i b, __m512i c)
{
    return _mm512_ternarylogic_epi32(a, b, c, XOR_OF_THREE);
}

INLINE __m512i add_t_wide(const Sm4Tables *tables, __m512i sum, __m512i word)
{
    __m512i near = _mm512_gf2p8affineinv_epi64_epi8(word, _mm512_set1_epi64((long long)tables->near), 0);
    __m512i far = _mm512_gf2p8affineinv_epi64_epi8(word, _mm512_set1_epi64((long long)tables->far), 0);

    sum = xor_three(sum, _mm512_set1_epi8((char)tables->constant), near);
    sum = xor_three(sum, _mm512_rol_epi32(far, 8), _mm512_rol_epi32(far, 16));
    return _mm512_xor_si512(sum, _mm512_rol_epi32(_mm512_xor_si512(near, far), 24));
}

INLINE __m512i map(const Sm4Map *by, __m512i x)
{
    __m512i nibble = _mm512_set1_epi8(15);
    __m512i low = _mm512_and_si512(x, nibble), high = _mm512_and_si512(_mm512_srli_epi32(x, 4), nibble);

    return _mm512_xor_si512(_mm512_shuffle_epi8(_mm512_broadcast_i32x4(sm4_load(by->low)), low),
                            _mm512_shuffle_epi8(_mm512_broadcast_i32x4(sm4_load(by->high)), high));
}

INLINE void transpose(__m512i out[4], __m512i a, __m512i b, __m512i c, __m512i d)
{
    __m512i ab_low = _mm512_unpacklo_epi32(a, b), ab_high = _mm512_unpackhi_epi32(a, b);
    __m512i cd_low = _mm512_unpacklo_epi32(c, d), cd_high = _mm512_unpackhi_epi32(c, d);

    out[0] = _mm512_unpacklo_epi64(ab_low, cd_low);
    out[1] = _mm512_unpackhi_epi64(ab_low, cd_low);
    out[2] = _mm512_unpacklo_epi64(ab_high, cd_high);
    out[3] = _mm512_unpackhi_epi64(ab_high, cd_high);
}

VECTOR_AVX512 static void run_groups(const Sm4Tables *tables, const Sm4Key *k, uint8_t *out,
                                     const uint8_t *in)
{
    __m512i swap = _mm512_broadcast_i32x4(sm4_byte_swap()), x[GROUPS][4];

    for (size_t n = 0; n < GROUPS; n++) {
        for (size_t j = 0; j < 4; j++)
            x[n][j] = map(&tables->enter,
                          _mm512_shuffle_epi8(_mm512_loadu_si512(in + n * GROUP_SIZE + 64 * j), swap));
        transpose(x[n], x[n][0], x[n][1], x[n][2], x[n][3]);
    }
    for (size_t i = 0; i < SM4_ROUNDS; i += 4)
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++) {
            __m512i key = _mm512_set1_epi32((int)k->round[i + j]);

            EACH (n) {
                __m512i older = xor_three(key, x[n][(j + 1) % 4], x[n][(j + 2) % 4]);

                x[n][j] = add_t_wide(tables, x[n][j], _mm512_xor_si512(older, x[n][(j + 3) % 4]));
            }
        }
    for (size_t n = 0; n < GROUPS; n++) {
        transpose(x[n], x[n][3], x[n][2], x[n][1], x[n][0]);
        for (size_t j = 0; j < 4; j++)
            _mm512_storeu_si512(out + n * GROUP_SIZE + 64 * j,
                                _mm512_shuffle_epi8(map(&tables->restore, x[n][j]), swap));
    }
}

VECTOR_AVX512 void sm4_run_blocks_avx512(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count)
{
    const Sm4Tables *tables = sm4_tables();
    size_t done = 0, size = count * SM4_BLOCK_SIZE, batch = (size_t)GROUPS * GROUP_SIZE;
    Sm4Key k;

    sm4_enter_key(tables, &k, key);
    for (; size - done >= batch; done += batch)
        run_groups(tables, &k, out + done, in + done);
    explicit_bzero(&k, sizeof k);
    if (done < size)
        sm4_run_blocks_avx2(key, out + done, in + done, (size - done) / SM4_BLOCK_SIZE);
}

#endif
