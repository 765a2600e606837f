#include "crypto/ec/field.h"

#include "crypto/bytes.h"
#include "crypto/ct.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>

static bool parse_hex(const EcField *field, EcElement *out, const char *hex)
{
    size_t digits = strlen(hex);

    *out = (EcElement){0};
    if (digits > 2 * field->bytes)
        return false;
    for (size_t i = 0; i < digits; i++) {
        int digit = OPENSSL_hexchar2int(hex[digits - 1 - i]);

        if (digit < 0)
            return false;
        out->limb[i / 16] |= (uint64_t)digit << 4 * (i % 16);
    }
    return true;
}

static void times_r(const EcField *field, EcElement *a)
{
    for (size_t i = 0; i < 64 * field->limbs; i++)
        ec_field_add(field, a, a, a);
}

bool ec_field_init(EcField *field, const char *modulus)
{
    size_t limbs = strlen(modulus) / 16;

    *field = (EcField){.limbs = limbs, .bytes = 8 * limbs, .inverse = 1, .one = {{1}}};
    if (!ec_field_choose_kernels(field) || !parse_hex(field, &field->modulus, modulus))
        return false;
    /* Each of Newton's steps doubles the number of correct bits. */
    for (int i = 0; i < 6; i++)
        field->inverse *= 2 + field->modulus.limb[0] * field->inverse;
    times_r(field, &field->one);
    field->r_squared = field->one;
    times_r(field, &field->r_squared);
    return field->modulus.limb[0] & 1;
}

bool ec_field_from_hex(const EcField *field, EcElement *out, const char *hex)
{
    if (!parse_hex(field, out, hex))
        return false;
    ec_field_mul(field, out, out, &field->r_squared);
    return true;
}

/* Horner's rule in base R. */
void ec_field_reduce(const EcField *field, EcElement *out, const uint8_t *in, size_t size)
{
    EcElement digit;

    *out = (EcElement){0};
    while (size > 0) {
        size_t start = (size - 1) / field->bytes * field->bytes;

        digit = (EcElement){0};
        for (size_t i = 0; i < size - start; i++)
            digit.limb[i / 8] |= (uint64_t)in[start + i] << 8 * (i % 8);
        ec_field_mul(field, &digit, &digit, &field->r_squared);
        ec_field_mul(field, out, out, &field->r_squared);
        ec_field_add(field, out, out, &digit);
        size = start;
    }
    OPENSSL_cleanse(&digit, sizeof digit);
}

bool ec_field_decode(const EcField *field, EcElement *out, const uint8_t *in)
{
    uint8_t reduced[EC_MAX_BYTES];

    ec_field_reduce(field, out, in, field->bytes);
    ec_field_encode(field, reduced, out);
    return memcmp(reduced, in, field->bytes) == 0;
}

void ec_field_encode(const EcField *field, uint8_t *out, const EcElement *a)
{
    EcElement plain = {{1}};

    ec_field_mul(field, &plain, &plain, a);
    for (size_t i = 0; i < field->limbs; i++)
        bytes_store_le64(out + 8 * i, plain.limb[i]);
    OPENSSL_cleanse(&plain, sizeof plain);
}

/* Twice the width leaves no measurable bias. Zero would mean that the generator is broken. */
bool ec_field_random(const EcField *field, EcElement *out)
{
    uint8_t wide[2 * EC_MAX_BYTES] = {0};
    bool drawn = RAND_priv_bytes(wide, (int)(2 * field->bytes)) == 1;

    ec_field_reduce(field, out, wide, 2 * field->bytes);
    OPENSSL_cleanse(wide, sizeof wide);
    return drawn && !ct_reveal(ec_field_is_zero(field, out));
}

uint64_t ec_field_equal(const EcField *field, const EcElement *a, const EcElement *b)
{
    uint64_t difference = 0;

    for (size_t i = 0; i < field->limbs; i++)
        difference |= a->limb[i] ^ b->limb[i];
    return ct_mask_if_zero(difference);
}

uint64_t ec_field_is_zero(const EcField *field, const EcElement *a)
{
    return ec_field_equal(field, a, &(EcElement){0});
}

void ec_field_negate(const EcField *field, EcElement *out, const EcElement *a)
{
    ec_field_sub(field, out, &(EcElement){0}, a);
}
