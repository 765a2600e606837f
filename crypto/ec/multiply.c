/* Multiplication by a secret scalar, in signed windows. A row holds the multiples of one point, from 1 on. */
#include "crypto/ct.h"
#include "crypto/ec/point.h"

#include <openssl/crypto.h>
#include <string.h>

enum {
    WINDOW = 5,
    ROW = 1 << (WINDOW - 1),
    MAX_DIGITS = 8 * EC_MAX_BYTES / WINDOW + 1,
};

typedef struct {
    uint8_t magnitude, negative;
} Digit;

/* Digits from 1 - 2^(window - 1) to 2^(window - 1), lowest first. Returns their number. */
static size_t recode(const EcCurve *curve, Digit *digits, const EcElement *scalar, unsigned window)
{
    const size_t count = 8 * curve->q.bytes / window + 1;
    const uint64_t radix = (uint64_t)1 << window;
    uint8_t bytes[EC_MAX_BYTES + 2] = {0};
    uint64_t carry = 0;

    ec_field_encode(&curve->q, bytes, scalar);
    for (size_t i = 0, bit = 0; i < count; i++, bit += window) {
        uint64_t pair = bytes[bit / 8] | (uint64_t)bytes[bit / 8 + 1] << 8;
        uint64_t value = (pair >> bit % 8 & (radix - 1)) + carry;

        carry = (value + radix / 2 - 1) >> window;
        digits[i].negative = carry;
        digits[i].magnitude = value ^ ((value ^ (radix - value)) & ct_mask_from_bit(carry));
    }
    OPENSSL_cleanse(bytes, sizeof bytes);
    return count;
}

typedef uint32_t Lanes __attribute__((vector_size(16), aligned(8), may_alias));

/* Reads every entry, and keeps number `wanted`, counted from 1. Entries have a multiple of 8 words. */
static void select_entry(void *out, const void *row, size_t count, size_t words, uint32_t wanted)
{
    for (size_t at = 0; at < words / 2; at += 4) {
        const Lanes *entry = (const Lanes *)row + at;
        Lanes kept[4] = {0}, countdown = {wanted, wanted, wanted, wanted};

        for (size_t i = 0; i < count; i++, entry += words / 2) {
            countdown -= 1;
            Lanes mask = (Lanes)(countdown == 0);

            kept[0] |= entry[0] & mask;
            kept[1] |= entry[1] & mask;
            kept[2] |= entry[2] & mask;
            kept[3] |= entry[3] & mask;
        }
        memcpy((Lanes *)out + at, kept, sizeof kept);
    }
}

static void negate_if(const EcField *p, EcPoint *point, uint64_t negative)
{
    EcElement opposite;

    ec_field_negate(p, &opposite, &point->y);
    ec_field_copy_if(p, &point->y, &opposite, ct_mask_from_bit(negative));
}

/* Before the last digit, the sum is j times the point, where j is zero or lies between 2 ROW and about
 * q / (2 ROW). So it cannot equal a term. */
void ec_multiply(const EcCurve *curve, EcPoint *out, const EcElement *scalar, const EcPoint *point)
{
    Digit digits[MAX_DIGITS];
    EcPoint row[ROW] = {*point}, term;

    for (size_t i = 1; i < ROW; i += 2) {
        ec_point_double(curve, &row[i], &row[i / 2]);
        if (i + 1 < ROW) {
            row[i + 1] = row[i];
            ec_point_add(curve, &row[i + 1], &row[0], EC_JACOBIAN, false);
        }
    }
    *out = (EcPoint){0};
    for (size_t i = recode(curve, digits, scalar, WINDOW); i-- > 0;) {
        select_entry(&term, row, ROW, sizeof term / 8, digits[i].magnitude);
        negate_if(&curve->p, &term, digits[i].negative);
        ec_point_add(curve, out, &term, EC_JACOBIAN, i == 0);
        for (int bit = 0; i > 0 && bit < WINDOW; bit++)
            ec_point_double(curve, out, out);
    }
    OPENSSL_cleanse(digits, sizeof digits);
    OPENSSL_cleanse(&term, sizeof term);
}

/* As a multiple of G, a term is larger than the sum of those before it. So they can be equal only in the last
 * rows, where their difference can reach q. */
void ec_multiply_base(const EcCurve *curve, EcPoint *out, const EcElement *scalar)
{
    const uint64_t *row = ec_base_table(curve);
    const size_t words = ec_base_entry_words(curve);
    uint64_t entry[2 * EC_MAX_LIMBS];
    Digit digits[MAX_DIGITS];
    EcPoint term;

    if (!row) {
        ec_multiply(curve, out, scalar, &curve->base);
        return;
    }
    *out = (EcPoint){0};
    for (size_t i = 0, count = recode(curve, digits, scalar, EC_BASE_WINDOW); i < count; i++) {
        select_entry(entry, row + i * EC_BASE_ROW * words, EC_BASE_ROW, words, digits[i].magnitude);
        ec_base_entry_read(curve, &term, entry);
        ec_field_copy_if(&curve->p, &term.z, &(EcElement){0}, ct_mask_if_zero(digits[i].magnitude));
        negate_if(&curve->p, &term, digits[i].negative);
        ec_point_add(curve, out, &term, EC_AFFINE, EC_BASE_WINDOW * (i + 1) >= curve->q.bits);
    }
    OPENSSL_cleanse(digits, sizeof digits);
    OPENSSL_cleanse(entry, sizeof entry);
    OPENSSL_cleanse(&term, sizeof term);
}
