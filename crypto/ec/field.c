#include "crypto/ec/field.h"

#include "crypto/bytes.h"
#include "crypto/ec/kernels.h"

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

static EcReduction choose_reduction(const EcField *field)
{
    static const EcElement sm2 = {{UINT64_MAX, 0xffffffff00000000, UINT64_MAX, 0xfffffffeffffffff}};
    uint64_t upper = UINT64_MAX;

    for (size_t i = 1; i < field->limbs; i++)
        upper &= field->modulus.limb[i];
    if (upper == UINT64_MAX && 0 - field->modulus.limb[0] <= UINT16_MAX)
        return EC_FOLD;
    return field->limbs == 4 && ec_field_equal(field, &field->modulus, &sm2) ? EC_SM2 : EC_MONTGOMERY;
}

/* Each of Newton's steps doubles the number of correct bits. */
static uint64_t negative_inverse(uint64_t odd)
{
    uint64_t inverse = 1;

    for (int i = 0; i < 6; i++)
        inverse *= 2 + odd * inverse;
    return inverse;
}

bool ec_field_init(EcField *field, const char *modulus)
{
    size_t limbs = strlen(modulus) / 16;
    const uint64_t *limb = field->modulus.limb;

    *field = (EcField){.limbs = limbs, .bytes = 8 * limbs, .bits = 64 * limbs, .one = {{1}}};
    if ((limbs != 4 && limbs != 6 && limbs != 8) || !parse_hex(field, &field->modulus, modulus)
        || !(limb[0] & 1))
        return false;
    while (!(limb[(field->bits - 1) / 64] >> (field->bits - 1) % 64 & 1))
        field->bits--;
    field->reduction = choose_reduction(field);
    field->kernels = ec_kernels_choose(field);

    bool folds = field->reduction == EC_FOLD;
    field->constant = folds ? 0 - limb[0] : negative_inverse(limb[0]);
    if (!folds)
        times_r(field, &field->one);
    field->radix = field->one;
    times_r(field, &field->radix);
    field->into_form = folds ? field->one : field->radix;
    return true;
}

bool ec_field_from_hex(const EcField *field, EcElement *out, const char *hex)
{
    if (!parse_hex(field, out, hex))
        return false;
    ec_field_mul(field, out, out, &field->into_form);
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
        ec_field_mul(field, &digit, &digit, &field->into_form);
        ec_field_mul(field, out, out, &field->radix);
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

/* Reducing a random number of twice the width leaves no measurable bias. A result of zero would mean that the
 * random generator is broken. */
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

void ec_field_negate(const EcField *field, EcElement *out, const EcElement *a)
{
    static const EcElement zero;

    ec_field_sub(field, out, &zero, a);
}
