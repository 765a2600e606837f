/* Arithmetic modulo an odd prime of 4, 6 or 8 limbs: a curve's coordinates, and its scalars. Everything takes
 * constant time unless it says otherwise, and a result may share its storage with an operand. */
#pragma once

#include "crypto/ct.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EC_MAX_LIMBS 8
#define EC_MAX_BYTES 64

/* A reduced residue in the field's own form. Limbs past the field's width mean nothing. */
typedef struct {
    uint64_t limb[EC_MAX_LIMBS];
} EcElement;

typedef struct EcField EcField;
typedef void EcUnary(const EcField *field, EcElement *out, const EcElement *a);
typedef void EcBinary(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b);

typedef struct {
    EcBinary *add, *sub, *mul;
    EcUnary *square, *halve;
} EcKernels;

/* R is 2^(64 limbs). */
typedef enum {
    EC_MONTGOMERY, /* x is held as x R */
    EC_FOLD,       /* the modulus is R - c with a small c, and x is held as it is */
    EC_SM2,        /* Montgomery's form, and a modulus that needs no multiplication to reduce by */
} EcReduction;

struct EcField {
    EcElement modulus;
    uint64_t constant; /* -1 / modulus mod 2^64, or c */
    size_t limbs, bytes, bits;
    EcReduction reduction;
    EcKernels kernels;
    EcElement one, radix; /* 1 and R */
    EcElement into_form;  /* the factor that takes a plain number into the field's form */
};

/* The modulus is big-endian hex of 64, 96 or 128 digits, which sets the width. */
bool ec_field_init(EcField *field, const char *modulus);
bool ec_field_from_hex(const EcField *field, EcElement *out, const char *hex);

/* Reads a little-endian number of any size, and reduces it. */
void ec_field_reduce(const EcField *field, EcElement *out, const uint8_t *in, size_t size);

/* Reads field->bytes of a public little-endian number, and refuses it unless it is below the modulus. */
__attribute__((warn_unused_result)) bool ec_field_decode(const EcField *field, EcElement *out,
                                                         const uint8_t *in);

/* Writes field->bytes, little-endian. */
void ec_field_encode(const EcField *field, uint8_t *out, const EcElement *a);

/* Draws a random secret that is not zero. */
__attribute__((warn_unused_result)) bool ec_field_random(const EcField *field, EcElement *out);

void ec_field_negate(const EcField *field, EcElement *out, const EcElement *a);

/* Zero gives zero. */
void ec_field_invert(const EcField *field, EcElement *out, const EcElement *a);

/* Either root of a public value, in variable time; false if there is none. */
bool ec_field_sqrt(const EcField *field, EcElement *out, const EcElement *a);

static inline void ec_field_add(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->kernels.add(field, out, a, b);
}

static inline void ec_field_sub(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->kernels.sub(field, out, a, b);
}

static inline void ec_field_mul(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->kernels.mul(field, out, a, b);
}

static inline void ec_field_square(const EcField *field, EcElement *out, const EcElement *a)
{
    field->kernels.square(field, out, a);
}

static inline void ec_field_halve(const EcField *field, EcElement *out, const EcElement *a)
{
    field->kernels.halve(field, out, a);
}

/* This function and the next return masks (crypto/ct.h). */
static inline uint64_t ec_field_is_zero(const EcField *field, const EcElement *a)
{
    uint64_t bits = a->limb[0] | a->limb[1] | a->limb[2] | a->limb[3];

    for (size_t i = 4; i < field->limbs; i++)
        bits |= a->limb[i];
    return ct_mask_if_zero(bits);
}

uint64_t ec_field_equal(const EcField *field, const EcElement *a, const EcElement *b);

static inline void ec_field_copy_if(const EcField *field, EcElement *out, const EcElement *a, uint64_t mask)
{
    for (size_t i = 0, limbs = field->limbs; i < limbs; i += 2) {
        out->limb[i] = (out->limb[i] & ~mask) | (a->limb[i] & mask);
        out->limb[i + 1] = (out->limb[i + 1] & ~mask) | (a->limb[i + 1] & mask);
    }
}
