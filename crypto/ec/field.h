/* Arithmetic modulo an odd prime of 4, 6 or 8 limbs: a curve's coordinates, and its scalars. Everything takes
 * constant time unless it says otherwise, and a result may share its storage with an operand. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EC_MAX_LIMBS 8
#define EC_MAX_BYTES 64

/* A reduced residue in the field's own (Montgomery) form. Limbs past the field's width are never read. */
typedef struct {
    uint64_t limb[EC_MAX_LIMBS];
} EcElement;

typedef struct EcField EcField;
typedef void EcOperation(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b);

struct EcField {
    size_t limbs, bytes;
    EcElement modulus;
    uint64_t inverse; /* -1 / modulus mod 2^64 */
    EcElement one;    /* R = 2^(64 limbs), reduced */
    EcElement r_squared;
    EcOperation *add, *sub, *mul;
};

/* The modulus is big-endian hex of 64, 96 or 128 digits, which sets the width. */
bool ec_field_init(EcField *field, const char *modulus);
bool ec_field_choose_kernels(EcField *field);
bool ec_field_from_hex(const EcField *field, EcElement *out, const char *hex);

/* Reads a little-endian number of any size, and reduces it. */
void ec_field_reduce(const EcField *field, EcElement *out, const uint8_t *in, size_t size);

/* Reads field->bytes of a public little-endian number, and refuses it unless it is below the modulus. */
bool ec_field_decode(const EcField *field, EcElement *out, const uint8_t *in);

/* Writes field->bytes, little-endian. */
void ec_field_encode(const EcField *field, uint8_t *out, const EcElement *a);

/* A secret that is not zero. */
bool ec_field_random(const EcField *field, EcElement *out);

/* These two return masks (crypto/ct.h). */
uint64_t ec_field_is_zero(const EcField *field, const EcElement *a);
uint64_t ec_field_equal(const EcField *field, const EcElement *a, const EcElement *b);

void ec_field_negate(const EcField *field, EcElement *out, const EcElement *a);

/* Zero gives zero. */
void ec_field_invert(const EcField *field, EcElement *out, const EcElement *a);

/* Either root of a public value, in variable time; false if there is none. */
bool ec_field_sqrt(const EcField *field, EcElement *out, const EcElement *a);

static inline void ec_field_add(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->add(field, out, a, b);
}

static inline void ec_field_sub(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->sub(field, out, a, b);
}

static inline void ec_field_mul(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)
{
    field->mul(field, out, a, b);
}

static inline void ec_field_copy_if(const EcField *field, EcElement *out, const EcElement *a, uint64_t mask)
{
    for (size_t i = 0, limbs = field->limbs; i < limbs; i++)
        out->limb[i] = (out->limb[i] & ~mask) | (a->limb[i] & mask);
}
