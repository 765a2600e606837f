/* GF(2^257), the field that most keys use, with PCLMULQDQ. An element is 256 bits and one more, and stays in
 * vector registers. */
#include "crypto/dstu/field_kernel.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#define CLMUL(a, b, halves) ((DstuPair)_mm_clmulepi64_si128((__m128i)(a), (__m128i)(b), halves))

/* The high limb of `low`, and the low limb of `high`. */
VECTOR_AVX2 KERNEL DstuPair straddle(DstuPair low, DstuPair high)
{
    return (DstuPair)_mm_alignr_epi8((__m128i)high, (__m128i)low, 8);
}

/* As t^257 = t^12 + 1, the part of a product above that is added at 0 and at 12. So are the 11 bits which
 * that brings above it again. */
VECTOR_AVX2 KERNEL void reduce_257(DstuPair *out, const DstuPair *wide)
{
    const DstuPair zero = {0};
    DstuPair low = wide[2] >> 1 ^ straddle(wide[2], wide[3]) << 63;
    DstuPair high = wide[3] >> 1 ^ straddle(wide[3], wide[4]) << 63;
    DstuPair top = straddle(high, zero) >> 52, again = top >> 1;

    out[0] = wide[0] ^ (low ^ again) ^ (low ^ again) << 12 ^ straddle(zero, low) >> 52;
    out[1] = wide[1] ^ high ^ high << 12 ^ straddle(low, high) >> 52;
    out[2] = (wide[2] ^ top) & (DstuPair){1, 0};
}

VECTOR_AVX2 KERNEL void multiply_pairs(DstuPair *wide, DstuPair a, DstuPair b)
{
    const DstuPair zero = {0};
    DstuPair middle = CLMUL(a, b, 0x01) ^ CLMUL(a, b, 0x10);

    wide[0] = CLMUL(a, b, 0x00) ^ straddle(zero, middle);
    wide[1] = CLMUL(a, b, 0x11) ^ straddle(middle, zero);
}

VECTOR_AVX2 KERNEL DstuPair top_mask(const DstuElement *a)
{
    return -(DstuPair)_mm_unpacklo_epi64((__m128i)a->pair[2], (__m128i)a->pair[2]);
}

/* Karatsuba's identity on the two pairs, and masks for the top bits. */
VECTOR_AVX2 static void mul(DstuElement *out, const DstuElement *a, const DstuElement *b)
{
    DstuPair low[2], high[2], middle[2], a_top = top_mask(a), b_top = top_mask(b);

    multiply_pairs(high, a->pair[1], b->pair[1]);
    multiply_pairs(middle, a->pair[0] ^ a->pair[1], b->pair[0] ^ b->pair[1]);
    multiply_pairs(low, a->pair[0], b->pair[0]);
    DstuPair shared = low[1] ^ high[0];
    DstuPair wide[] = {
        low[0],
        shared ^ middle[0] ^ low[0],
        shared ^ middle[1] ^ high[1] ^ (a->pair[0] & b_top) ^ (b->pair[0] & a_top),
        high[1] ^ (a->pair[1] & b_top) ^ (b->pair[1] & a_top),
        a->pair[2] & b->pair[2],
    };
    reduce_257(out->pair, wide);
}

VECTOR_AVX2 KERNEL void square_pairs(DstuPair *out, const DstuPair *a)
{
    DstuPair wide[] = {CLMUL(a[0], a[0], 0x00), CLMUL(a[0], a[0], 0x11), CLMUL(a[1], a[1], 0x00),
                       CLMUL(a[1], a[1], 0x11), a[2]};

    reduce_257(out, wide);
}

VECTOR_AVX2 static void square(DstuElement *out, const DstuElement *a)
{
    square_pairs(out->pair, a->pair);
}

VECTOR_AVX2 static void square_times(DstuElement *out, const DstuElement *a, unsigned count)
{
    DstuPair power[] = {a->pair[0], a->pair[1], a->pair[2]};

    while (count-- > 0)
        square_pairs(power, power);
    UNROLLED
    for (size_t i = 0; i < 3; i++)
        out->pair[i] = power[i];
}

const DstuField dstu_field_pclmul_257 = {SHAPE(257, 0, 0, 12), mul, square, square_times};

#endif
