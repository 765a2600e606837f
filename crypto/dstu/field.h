/* The binary fields GF(2^m) of DSTU 4145's named curves, in polynomial basis. Everything takes constant time,
 * and a result may share its storage with an operand. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DSTU_MAX_LIMBS 8
#define DSTU_MAX_BYTES 54

/* X(m, k1, k2, k3) for each modulus t^m + t^k3 + t^k2 + t^k1 + 1. A trinomial has zeros for k1 and k2. */
/* clang-format off */
#define DSTU_EACH_FIELD(X) \
    X(163, 3, 6, 7) X(167, 0, 0, 6) X(173, 1, 2, 10) X(179, 1, 2, 4) X(191, 0, 0, 9) \
    X(233, 1, 4, 9) X(257, 0, 0, 12) X(307, 2, 4, 8) X(367, 0, 0, 21) X(431, 1, 3, 5)
/* clang-format on */

typedef uint64_t DstuPair __attribute__((vector_size(16)));

/* Bit i is the coefficient of t^i. Pairs past the field's width are never read. All arithmetic stores whole
 * pairs, since loading a pair that was stored in halves stalls the processor. */
typedef union {
    uint64_t limb[DSTU_MAX_LIMBS];
    DstuPair pair[DSTU_MAX_LIMBS / 2];
} DstuElement;

typedef struct {
    unsigned m, k[3];
    size_t limbs, pairs, bytes;
    void (*mul)(DstuElement *out, const DstuElement *a, const DstuElement *b);
    void (*square)(DstuElement *out, const DstuElement *a);
    void (*square_times)(DstuElement *out, const DstuElement *a, unsigned count); /* optional */
} DstuField;

/* Each is NULL if no named curve has this degree; the second also at the level CPU_PORTABLE. */
const DstuField *dstu_field_portable(unsigned m);
const DstuField *dstu_field_pclmul(unsigned m);

/* Reads the lowest m bits of a little-endian number of any size. */
void dstu_field_read(const DstuField *field, DstuElement *out, const uint8_t *in, size_t size);

/* Writes field->bytes, little-endian. */
void dstu_field_write(const DstuField *field, uint8_t *out, const DstuElement *a);

/* A mask (crypto/ct.h). */
uint64_t dstu_field_is_zero(const DstuField *field, const DstuElement *a);

/* The power 2^count. */
void dstu_field_square_times(const DstuField *field, DstuElement *out, const DstuElement *a, unsigned count);

/* Zero gives zero. */
void dstu_field_invert(const DstuField *field, DstuElement *out, const DstuElement *a);

/* 0 or 1. */
uint64_t dstu_field_trace(const DstuField *field, const DstuElement *a);

/* A root of z^2 + z = a, provided that the trace of a is 0. The other root is z + 1. */
void dstu_field_half_trace(const DstuField *field, DstuElement *out, const DstuElement *a);

static inline void dstu_field_add(const DstuField *field, DstuElement *out, const DstuElement *a,
                                  const DstuElement *b)
{
    for (size_t i = 0, pairs = field->pairs; i < pairs; i++)
        out->pair[i] = a->pair[i] ^ b->pair[i];
}

static inline void dstu_field_add_bit(DstuElement *a, uint64_t bit)
{
    a->pair[0] ^= (DstuPair){bit, 0};
}

static inline void dstu_field_swap_if(const DstuField *field, DstuElement *a, DstuElement *b, uint64_t mask)
{
    for (size_t i = 0, pairs = field->pairs; i < pairs; i++) {
        DstuPair difference = (a->pair[i] ^ b->pair[i]) & mask;

        a->pair[i] ^= difference;
        b->pair[i] ^= difference;
    }
}
