/* Scalar multiplication in signed windows. A row holds the multiples 1 to ROW of one point. */
#include "crypto/ct.h"
#include "crypto/ec/curve.h"

#include <openssl/crypto.h>
#include <stdatomic.h>

enum {
    WINDOW = 5,
    ROW = 1 << (WINDOW - 1),
    MAX_DIGITS = 8 * EC_MAX_BYTES / WINDOW + 1,
};

typedef struct {
    uint8_t magnitude, negative;
} Digit;

/* Adds digit times the row's point to the sum. */
typedef void AddMultiple(const EcCurve *curve, EcPoint *sum, const EcPoint *row, Digit digit);

static size_t digit_count(const EcCurve *curve)
{
    return 8 * curve->q.bytes / WINDOW + 1;
}

static EcPoint infinity(const EcCurve *curve)
{
    return (EcPoint){.y = curve->p.one};
}

/* Digits from 1 - ROW to ROW, lowest first. The last window has a bit to spare, which takes the carry. */
static void recode(const EcCurve *curve, Digit *digits, const EcElement *scalar)
{
    uint8_t bytes[EC_MAX_BYTES + 2] = {0};
    uint64_t carry = 0;

    ec_field_encode(&curve->q, bytes, scalar);
    for (size_t i = 0, bit = 0; i < digit_count(curve); i++, bit += WINDOW) {
        uint64_t pair = bytes[bit / 8] | (uint64_t)bytes[bit / 8 + 1] << 8;
        uint64_t value = (pair >> bit % 8 & (2 * ROW - 1)) + carry;

        carry = (value + ROW - 1) >> WINDOW;
        digits[i].negative = carry;
        digits[i].magnitude = value ^ ((value ^ (2 * ROW - value)) & ct_mask_from_bit(carry));
    }
    OPENSSL_cleanse(bytes, sizeof bytes);
}

static void fill_row(const EcCurve *curve, EcPoint *row, const EcPoint *point)
{
    row[0] = *point;
    for (size_t i = 1; i < ROW; i++) {
        if (i % 2 == 1)
            ec_point_double(curve, &row[i], &row[i / 2]);
        else
            ec_point_add(curve, &row[i], &row[i - 1], &row[0]);
    }
}

static void add_secret_multiple(const EcCurve *curve, EcPoint *sum, const EcPoint *row, Digit digit)
{
    EcPoint term = infinity(curve);
    EcElement opposite;

    for (uint64_t i = 0; i < ROW; i++)
        ec_point_copy_if(curve, &term, &row[i], ct_mask_if_zero(digit.magnitude ^ (i + 1)));
    ec_field_negate(&curve->p, &opposite, &term.y);
    ec_field_copy_if(&curve->p, &term.y, &opposite, ct_mask_from_bit(digit.negative));
    ec_point_add(curve, sum, sum, &term);
}

static void add_public_multiple(const EcCurve *curve, EcPoint *sum, const EcPoint *row, Digit digit)
{
    if (digit.magnitude == 0)
        return;
    EcPoint term = row[digit.magnitude - 1];
    if (digit.negative)
        ec_field_negate(&curve->p, &term.y, &term.y);
    ec_point_add(curve, sum, sum, &term);
}

static void multiply(const EcCurve *curve, EcPoint *out, const EcElement *scalar, const EcPoint *point,
                     AddMultiple *add)
{
    Digit digits[MAX_DIGITS] = {0};
    EcPoint row[ROW];

    recode(curve, digits, scalar);
    fill_row(curve, row, point);
    *out = infinity(curve);
    for (size_t i = digit_count(curve); i-- > 0;) {
        add(curve, out, row, digits[i]);
        for (int bit = 0; i > 0 && bit < WINDOW; bit++)
            ec_point_double(curve, out, out);
    }
    OPENSSL_cleanse(digits, sizeof digits);
}

/* Row i belongs to 2^(WINDOW i) G. Threads that race here each build a table, and the first one's is kept. */
static const EcPoint *base_table(const EcCurve *curve)
{
    EcPoint *known = atomic_load(&curve->domain->base_table);

    if (known)
        return known;
    EcPoint *fresh = OPENSSL_malloc(digit_count(curve) * ROW * sizeof *fresh);
    if (!fresh)
        return NULL;
    EcPoint point = curve->base;
    for (size_t i = 0; i < digit_count(curve); i++) {
        fill_row(curve, &fresh[i * ROW], &point);
        ec_point_double(curve, &point, &fresh[i * ROW + ROW - 1]);
    }
    if (atomic_compare_exchange_strong(&curve->domain->base_table, &known, fresh))
        return fresh;
    OPENSSL_free(fresh);
    return known;
}

static void multiply_base(const EcCurve *curve, EcPoint *out, const EcElement *scalar, AddMultiple *add)
{
    const EcPoint *table = base_table(curve);
    Digit digits[MAX_DIGITS] = {0};

    if (!table) {
        multiply(curve, out, scalar, &curve->base, add);
        return;
    }
    recode(curve, digits, scalar);
    *out = infinity(curve);
    for (size_t i = 0; i < digit_count(curve); i++)
        add(curve, out, &table[i * ROW], digits[i]);
    OPENSSL_cleanse(digits, sizeof digits);
}

void ec_multiply(const EcCurve *curve, EcPoint *out, const EcElement *scalar, const EcPoint *point)
{
    multiply(curve, out, scalar, point, add_secret_multiple);
}

void ec_multiply_base(const EcCurve *curve, EcPoint *out, const EcElement *scalar)
{
    multiply_base(curve, out, scalar, add_secret_multiple);
}

void ec_multiply_public(const EcCurve *curve, EcPoint *out, const EcElement *u, const EcElement *v,
                        const EcPoint *point)
{
    EcPoint first;

    multiply_base(curve, &first, u, add_public_multiple);
    multiply(curve, out, v, point, add_public_multiple);
    ec_point_add(curve, out, out, &first);
}
