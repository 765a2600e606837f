/* The operations that need an exponentiation: inverses and square roots. The exponents come from the modulus,
 * and are public. */
#include "crypto/ec/field.h"

#include <openssl/crypto.h>

static void power(const EcField *field, EcElement *out, const EcElement *base, const EcElement *exponent)
{
    EcElement powers[16] = {field->one};

    for (size_t i = 1; i < 16; i++)
        ec_field_mul(field, &powers[i], &powers[i - 1], base);
    *out = field->one;
    for (size_t i = 16 * field->limbs; i-- > 0;) {
        size_t digit = (exponent->limb[i / 16] >> 4 * (i % 16)) & 15;

        for (int bit = 0; bit < 4; bit++)
            ec_field_square(field, out, out);
        if (digit != 0)
            ec_field_mul(field, out, out, &powers[digit]);
    }
    OPENSSL_cleanse(powers, sizeof powers);
}

/* Fermat: the power p - 2. */
void ec_field_invert(const EcField *field, EcElement *out, const EcElement *a)
{
    EcElement exponent = {{2}};

    ec_field_negate(field, &exponent, &exponent);
    power(field, out, a, &exponent);
}

static EcElement halved(EcElement number)
{
    for (size_t i = 0; i < EC_MAX_LIMBS; i++)
        number.limb[i] = number.limb[i] >> 1 | (i + 1 < EC_MAX_LIMBS ? number.limb[i + 1] << 63 : 0);
    return number;
}

/* The least n for which a^(2^n) = 1. The order of a must be a power of two. */
static size_t log_order(const EcField *field, EcElement a)
{
    size_t n = 0;

    for (; !ec_field_equal(field, &a, &field->one); n++)
        ec_field_mul(field, &a, &a, &a);
    return n;
}

/* An element of order 2^twos, where p - 1 = odd 2^twos. */
static EcElement root_of_unity(const EcField *field, const EcElement *odd, size_t twos)
{
    EcElement candidate = field->one, root;

    do {
        ec_field_add(field, &candidate, &candidate, &field->one);
        power(field, &root, &candidate, odd);
    } while (log_order(field, root) != twos);
    return root;
}

/* Tonelli and Shanks, as CryptoPro-B has p = 1 mod 8. Throughout, root^2 = a excess. */
bool ec_field_sqrt(const EcField *field, EcElement *out, const EcElement *a)
{
    EcElement odd = halved(field->modulus), root, excess;
    size_t twos = 1;

    if (ec_field_is_zero(field, a)) {
        *out = *a;
        return true;
    }
    for (; !(odd.limb[0] & 1); twos++)
        odd = halved(odd);
    EcElement half = halved(odd);
    power(field, &excess, a, &half);
    ec_field_mul(field, &root, &excess, a);
    ec_field_mul(field, &excess, &excess, &root);

    size_t order = log_order(field, excess);
    if (order == twos)
        return false;
    EcElement unity = order > 0 ? root_of_unity(field, &odd, twos) : field->one;
    for (; order > 0; order = log_order(field, excess)) {
        for (; twos > order + 1; twos--)
            ec_field_mul(field, &unity, &unity, &unity);
        ec_field_mul(field, &root, &root, &unity);
        ec_field_mul(field, &excess, &excess, &unity);
        ec_field_mul(field, &excess, &excess, &unity);
    }
    *out = root;
    return true;
}
