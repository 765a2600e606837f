/* Carry-less multiplication from integer multiplication, with no table. */
#include "crypto/dstu/field_kernel.h"

#include "crypto/ct.h"

#define TARGET
#define EVERY_FOURTH_BIT UINT64_C(0x1111111111111111)

typedef unsigned __int128 Wide;

/* With three zeros between its bits, an integer product has room for the carries of 15 terms. So the top four
 * bits of `a` are dealt with apart. */
static Wide multiply_words(uint64_t a, uint64_t b)
{
    const Wide comb = (Wide)EVERY_FOURTH_BIT << 64 | EVERY_FOURTH_BIT;
    Wide product = 0;

    UNROLLED
    for (unsigned phase = 0; phase < 4; phase++) {
        Wide sum = 0;

        UNROLLED
        for (unsigned i = 0; i < 4; i++)
            sum ^= (Wide)(a & EVERY_FOURTH_BIT >> 4 << i) * (b & EVERY_FOURTH_BIT << (phase - i) % 4);
        product ^= sum & comb << phase;
        product ^= (Wide)(b & ct_mask_from_bit(a >> (60 + phase) & 1)) << (60 + phase);
    }
    return product;
}

static void add_word_product(uint64_t *wide, Wide product)
{
    wide[0] ^= (uint64_t)product;
    wide[1] ^= (uint64_t)(product >> 64);
}

/* Karatsuba's identity on each pair of limbs: n (n + 1) / 2 products. */
static void multiply_limbs(uint64_t *wide, const uint64_t *a, const uint64_t *b, size_t n)
{
    for (size_t i = 0; i < 2 * n; i++)
        wide[i] = 0;
    for (size_t i = 0; i < n; i++) {
        Wide diagonal = multiply_words(a[i], b[i]);

        for (size_t j = 0; j < n; j++)
            add_word_product(wide + i + j, diagonal);
        for (size_t j = 0; j < i; j++)
            add_word_product(wide + i + j, multiply_words(a[i] ^ a[j], b[i] ^ b[j]));
    }
}

/* The same identity on the halves of four limbs: nine products. */
KERNEL void multiply_two(uint64_t *wide, uint64_t a0, uint64_t a1, uint64_t b0, uint64_t b1)
{
    Wide low = multiply_words(a0, b0), high = multiply_words(a1, b1);
    Wide middle = multiply_words(a0 ^ a1, b0 ^ b1) ^ low ^ high;

    wide[0] = (uint64_t)low;
    wide[1] = (uint64_t)(low >> 64 ^ middle);
    wide[2] = (uint64_t)(middle >> 64 ^ high);
    wide[3] = (uint64_t)(high >> 64);
}

KERNEL void multiply_four(uint64_t *wide, const uint64_t *a, const uint64_t *b)
{
    uint64_t middle[4];

    multiply_two(wide, a[0], a[1], b[0], b[1]);
    multiply_two(wide + 4, a[2], a[3], b[2], b[3]);
    multiply_two(middle, a[0] ^ a[2], a[1] ^ a[3], b[0] ^ b[2], b[1] ^ b[3]);
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        middle[i] ^= wide[i] ^ wide[4 + i];
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        wide[2 + i] ^= middle[i];
}

/* In the field of most keys the fifth limb has one bit, which needs only a mask. */
KERNEL void multiply_wide(uint64_t *wide, const uint64_t *a, const uint64_t *b, size_t m)
{
    if (m != 257) {
        multiply_limbs(wide, a, b, LIMBS(m));
        return;
    }
    multiply_four(wide, a, b);
    uint64_t a_top = ct_mask_from_bit(a[4]), b_top = ct_mask_from_bit(b[4]);
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        wide[4 + i] ^= (a[i] & b_top) ^ (b[i] & a_top);
    wide[8] = a[4] & b[4];
}

/* Puts a zero after each of a word's bits. */
KERNEL DstuPair spread(uint64_t word)
{
    DstuPair halves = {word & UINT32_MAX, word >> 32};

    halves = (halves | halves << 16) & 0x0000ffff0000ffff;
    halves = (halves | halves << 8) & 0x00ff00ff00ff00ff;
    halves = (halves | halves << 4) & 0x0f0f0f0f0f0f0f0f;
    halves = (halves | halves << 2) & 0x3333333333333333;
    return (halves | halves << 1) & 0x5555555555555555;
}

KERNEL void square_wide(uint64_t *wide, const uint64_t *a, size_t m)
{
    UNROLLED
    for (size_t i = 0; i < LIMBS(m); i++) {
        DstuPair square = 64 * i + 1 == m ? (DstuPair){a[i], 0} : spread(a[i]);

        wide[2 * i] = square[0];
        wide[2 * i + 1] = square[1];
    }
}

DSTU_EACH_FIELD(DEFINE_KERNELS)

const DstuField *dstu_field_portable(unsigned m)
{
    static const DstuField fields[] = {DSTU_EACH_FIELD(LIST_FIELD){0}};

    return find_field(fields, m);
}
