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
static void multiply_wide(uint64_t *wide, const uint64_t *a, const uint64_t *b, size_t n)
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

/* Puts a zero after each of 32 bits. */
KERNEL uint64_t spread(uint64_t half)
{
    half = (half | half << 16) & 0x0000ffff0000ffff;
    half = (half | half << 8) & 0x00ff00ff00ff00ff;
    half = (half | half << 4) & 0x0f0f0f0f0f0f0f0f;
    half = (half | half << 2) & 0x3333333333333333;
    return (half | half << 1) & 0x5555555555555555;
}

static void square_wide(uint64_t *wide, const uint64_t *a, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        wide[2 * i] = spread(a[i] & UINT32_MAX);
        wide[2 * i + 1] = spread(a[i] >> 32);
    }
}

DSTU_EACH_FIELD(DEFINE_KERNELS)

const DstuField *dstu_field_portable(unsigned m)
{
    static const DstuField fields[] = {DSTU_EACH_FIELD(LIST_FIELD){0}};

    return find_field(fields, m);
}
