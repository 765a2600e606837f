#include "crypto/dstu/field.h"

#include "crypto/ct.h"

#include <openssl/crypto.h>

void dstu_field_read(const DstuField *field, DstuElement *out, const uint8_t *in, size_t size)
{
    *out = (DstuElement){0};
    for (size_t i = 0; i < size && i < field->bytes; i++)
        out->limb[i / 8] |= (uint64_t)in[i] << 8 * (i % 8);
    out->limb[field->m / 64] &= ((uint64_t)1 << field->m % 64) - 1;
}

void dstu_field_write(const DstuField *field, uint8_t *out, const DstuElement *a)
{
    for (size_t i = 0; i < field->bytes; i++)
        out[i] = (uint8_t)(a->limb[i / 8] >> 8 * (i % 8));
}

uint64_t dstu_field_is_zero(const DstuField *field, const DstuElement *a)
{
    uint64_t bits = 0;

    for (size_t i = 0; i < field->limbs; i++)
        bits |= a->limb[i];
    return ct_mask_if_zero(bits);
}

void dstu_field_square_times(const DstuField *field, DstuElement *out, const DstuElement *a, unsigned count)
{
    if (field->square_times) {
        field->square_times(out, a, count);
        return;
    }
    *out = *a;
    while (count-- > 0)
        field->square(out, out);
}

/* Itoh and Tsujii: `power` is a^(2^e - 1), where e runs through the leading bits of m - 1. */
void dstu_field_invert(const DstuField *field, DstuElement *out, const DstuElement *a)
{
    unsigned last = field->m - 1;
    DstuElement power = *a, shifted;

    for (int bit = 30 - __builtin_clz(last); bit >= 0; bit--) {
        dstu_field_square_times(field, &shifted, &power, last >> (bit + 1));
        field->mul(&power, &power, &shifted);
        if (last >> bit & 1) {
            field->square(&power, &power);
            field->mul(&power, &power, a);
        }
    }
    field->square(out, &power);
    OPENSSL_cleanse(&power, sizeof power);
    OPENSSL_cleanse(&shifted, sizeof shifted);
}

/* By Newton's identities, with m odd and every k below m / 2, t^i has trace 1 only for i = 0 and for the odd
 * i = m - k. */
uint64_t dstu_field_trace(const DstuField *field, const DstuElement *a)
{
    uint64_t trace = a->limb[0];

    for (size_t j = 0; j < 3; j++) {
        unsigned i = field->m - field->k[j];

        if (field->k[j] != 0 && i % 2 == 1)
            trace ^= a->limb[i / 64] >> i % 64;
    }
    return trace & 1;
}

/* As in inverting: `sum` has the terms a^(4^i) for i below e, which runs through the leading bits of
 * (m + 1) / 2. */
void dstu_field_half_trace(const DstuField *field, DstuElement *out, const DstuElement *a)
{
    unsigned terms = (field->m + 1) / 2;
    DstuElement sum = *a, shifted;

    for (int bit = 30 - __builtin_clz(terms); bit >= 0; bit--) {
        dstu_field_square_times(field, &shifted, &sum, 2 * (terms >> (bit + 1)));
        dstu_field_add(field, &sum, &sum, &shifted);
        if (terms >> bit & 1) {
            dstu_field_square_times(field, &sum, &sum, 2);
            dstu_field_add(field, &sum, &sum, a);
        }
    }
    *out = sum;
}
