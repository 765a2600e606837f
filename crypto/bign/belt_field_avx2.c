/* belt-dwp's polynomial with PCLMULQDQ, and one reduction for every eight blocks. */
#include "crypto/bign/belt_field.h"

#if defined(__x86_64__)

#include "crypto/vector.h"

enum {
    POWERS = 8,
};

typedef struct {
    __m128i low, middle, high;
} Product;

VECTOR_AVX2 static inline Product add_product(Product sum, __m128i a, __m128i b)
{
    return (Product){sum.low ^ _mm_clmulepi64_si128(a, b, 0x00),
                     sum.middle ^ _mm_clmulepi64_si128(a, b, 0x01) ^ _mm_clmulepi64_si128(a, b, 0x10),
                     sum.high ^ _mm_clmulepi64_si128(a, b, 0x11)};
}

VECTOR_AVX2 static inline __m128i reduce(Product p)
{
    __m128i x_128 = _mm_cvtsi32_si128(BELT_FIELD_X_128);
    __m128i middle = p.middle ^ _mm_clmulepi64_si128(p.high, x_128, 0x01);

    return p.low ^ _mm_slli_si128(middle, 8)
        ^ _mm_clmulepi64_si128(p.high ^ _mm_srli_si128(middle, 8), x_128, 0x00);
}

VECTOR_AVX2 BeltBlock belt_field_absorb_avx2(BeltBlock t, BeltBlock r, const uint8_t *blocks, size_t count)
{
    const __m128i_u *in = (const __m128i_u *)blocks;
    __m128i sum = (__m128i)t, power[POWERS] = {(__m128i)r};

    for (size_t i = 1; i < POWERS && i < count; i++)
        power[i] = reduce(add_product((Product){0}, power[i - 1], power[0]));
    for (size_t step; count > 0; count -= step, in += step) {
        Product product = {0};

        step = count < POWERS ? count : POWERS;
        for (size_t i = 1; i < step; i++)
            product = add_product(product, in[i], power[step - 1 - i]);
        sum = reduce(add_product(product, sum ^ in[0], power[step - 1]));
    }
    explicit_bzero(power, sizeof power);
    return (BeltBlock)sum;
}

#endif
