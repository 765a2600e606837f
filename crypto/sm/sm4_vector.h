/* What SM4's kernels for AVX2 and AVX-512 share: the conversion to and from the form of sm4_kernels.h, and
 * all of CBC encryption except its round. Include it only where __x86_64__ is defined. */
#pragma once

#include "crypto/sm/sm4_kernels.h"
#include "crypto/vector.h"

#define SM4_INLINE VECTOR_AVX2 __attribute__((always_inline)) static inline

SM4_INLINE __m128i sm4_load(const void *bytes)
{
    return _mm_loadu_si128(bytes);
}

/* As order_first(). */
SM4_INLINE __m128i sm4_first(__m128i value)
{
    __asm__("" : "+x"(value));
    return value;
}

SM4_INLINE __m128i sm4_map(const Sm4Map *map, __m128i x)
{
    __m128i nibble = _mm_set1_epi8(15);

    return _mm_shuffle_epi8(sm4_load(map->low), x & nibble)
        ^ _mm_shuffle_epi8(sm4_load(map->high), _mm_srli_epi16(x, 4) & nibble);
}

/* The shuffle that reverses the bytes of each word. */
SM4_INLINE __m128i sm4_byte_swap(void)
{
    return _mm_set_epi64x(0x0c0d0e0f08090a0b, 0x0405060700010203);
}

SM4_INLINE void sm4_enter_key(const Sm4Tables *tables, Sm4Key *entered, const Sm4Key *key)
{
    for (size_t i = 0; i < SM4_ROUNDS; i += 4)
        _mm_storeu_si128((__m128i_u *)&entered->round[i],
                         sm4_map(&tables->enter_key, sm4_load(&key->round[i])));
}

/* sum + T(word), where each register holds one word four times over. */
typedef __m128i Sm4AddT(const Sm4Tables *tables, __m128i sum, __m128i word);

/* Each round yields the next one's input first, and its own word from that. */
SM4_INLINE void sm4_run_chained_with(Sm4AddT *add_t, const Sm4Key *key, uint8_t *chain, uint8_t *out,
                                     const uint8_t *in, size_t count)
{
    const Sm4Tables *tables = sm4_tables();
    __m128i last = sm4_map(&tables->enter, _mm_shuffle_epi8(sm4_load(chain), sm4_byte_swap()));
    __m128i x[4] = {_mm_shuffle_epi32(last, 0xff), _mm_shuffle_epi32(last, 0xaa),
                    _mm_shuffle_epi32(last, 0x55), _mm_shuffle_epi32(last, 0x00)};
    Sm4Key k;

    sm4_enter_key(tables, &k, key);
    for (size_t at = 0; at < count * SM4_BLOCK_SIZE; at += SM4_BLOCK_SIZE) {
        __m128i block = sm4_map(&tables->enter, _mm_shuffle_epi8(sm4_load(in + at), sm4_byte_swap()));
        __m128i x0 = x[0], x1 = x[1];

        x[0] = x[3] ^ _mm_shuffle_epi32(block, 0x00);
        x[1] = x[2] ^ _mm_shuffle_epi32(block, 0x55);
        x[2] = x1 ^ _mm_shuffle_epi32(block, 0xaa);
        x[3] = x0 ^ _mm_shuffle_epi32(block, 0xff);
        __m128i input = x[1] ^ x[2] ^ x[3] ^ _mm_set1_epi32((int)k.round[0]);
#pragma GCC unroll 32
        for (int i = 0; i < SM4_ROUNDS; i++) {
            __m128i others =
                x[(i + 2) % 4] ^ x[(i + 3) % 4] ^ _mm_set1_epi32((int)k.round[(i + 1) % SM4_ROUNDS]);

            input = sm4_first(add_t(tables, sm4_first(others ^ x[i % 4]), input));
            x[i % 4] = input ^ others;
        }
        block = _mm_unpacklo_epi64(_mm_unpacklo_epi32(x[3], x[2]), _mm_unpacklo_epi32(x[1], x[0]));
        block = _mm_shuffle_epi8(sm4_map(&tables->restore, block), sm4_byte_swap());
        _mm_storeu_si128((__m128i_u *)(out + at), block);
        _mm_storeu_si128((__m128i_u *)chain, block);
    }
    explicit_bzero(&k, sizeof k);
}
