/* What the sets of kernels share: the reduction, written once and unrolled for each modulus. */
#pragma once

#include "crypto/dstu/field.h"

#define KERNEL static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define LIMBS(m) ((m) / 64 + 1)
#define SHAPE(m, k1, k2, k3) m, {k1, k2, k3}, LIMBS(m), (m) / 128 + 1, (m) / 8 + 1

/* Only on x86-64. */
extern const DstuField dstu_field_pclmul_257;

KERNEL void add_at(uint64_t *wide, uint64_t word, unsigned position)
{
    wide[position / 64] ^= word << position % 64;
    if (position % 64 != 0)
        wide[position / 64 + 1] ^= word >> (64 - position % 64);
}

/* Adds what word t^(m + position) is congruent to. */
KERNEL void fold(uint64_t *wide, uint64_t word, unsigned position, unsigned k1, unsigned k2, unsigned k3)
{
    add_at(wide, word, position);
    add_at(wide, word, position + k3);
    if (k1 != 0) {
        add_at(wide, word, position + k1);
        add_at(wide, word, position + k2);
    }
}

/* `wide` is a product of two elements, and is overwritten. */
KERNEL void reduce(DstuElement *out, uint64_t *wide, unsigned m, unsigned k1, unsigned k2, unsigned k3)
{
    unsigned top = m / 64;

    UNROLLED
    for (unsigned i = (2 * m - 2) / 64; i > top; i--)
        fold(wide, wide[i], 64 * i - m, k1, k2, k3);
    fold(wide, wide[top] >> m % 64, 0, k1, k2, k3);
    wide[top] &= ((uint64_t)1 << m % 64) - 1;
    UNROLLED
    for (unsigned i = 0; i <= top; i += 2)
        out->pair[i / 2] = (DstuPair){wide[i], i < top ? wide[i + 1] : 0};
}

/* The file that expands these defines multiply_wide(), square_wide() and TARGET. */
#define DEFINE_KERNELS(m, k1, k2, k3)                                                                        \
    TARGET static void mul_##m(DstuElement *out, const DstuElement *a, const DstuElement *b)                 \
    {                                                                                                        \
        uint64_t wide[2 * LIMBS(m)];                                                                         \
        multiply_wide(wide, a->limb, b->limb, m);                                                            \
        reduce(out, wide, m, k1, k2, k3);                                                                    \
    }                                                                                                        \
    TARGET static void square_##m(DstuElement *out, const DstuElement *a)                                    \
    {                                                                                                        \
        uint64_t wide[2 * LIMBS(m)];                                                                         \
        square_wide(wide, a->limb, m);                                                                       \
        reduce(out, wide, m, k1, k2, k3);                                                                    \
    }
#define LIST_FIELD(m, k1, k2, k3) {SHAPE(m, k1, k2, k3), mul_##m, square_##m},

/* An empty field ends the list. */
static inline const DstuField *find_field(const DstuField *list, unsigned m)
{
    while (list->m != 0 && list->m != m)
        list++;
    return list->m != 0 ? list : NULL;
}
