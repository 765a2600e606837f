/* Multiplication by public scalars: their sparse forms are interleaved, so that they share the doublings. */
#include "crypto/ec/point.h"

#include <stdlib.h>

enum {
    WINDOW = 5,
    ODD_MULTIPLES = 1 << (WINDOW - 2),
    MAX_LENGTH = 8 * EC_MAX_BYTES + 2 * EC_BASE_WINDOW,
};

/* The non-adjacent form: odd digits below 2^(window - 1) in size, at least `window` places apart. */
typedef struct {
    int8_t digit[MAX_LENGTH];
    size_t length;
} Sparse;

static void recode(const EcCurve *curve, Sparse *out, const EcElement *scalar, unsigned window)
{
    uint8_t bytes[MAX_LENGTH / 8 + 2] = {0};
    unsigned carry = 0;

    *out = (Sparse){0};
    ec_field_encode(&curve->q, bytes, scalar);
    for (size_t bit = 0; bit < curve->q.bits || carry;) {
        unsigned ahead = (bytes[bit / 8] | (unsigned)bytes[bit / 8 + 1] << 8) >> bit % 8;

        if ((ahead & 1) == carry) {
            bit++;
            continue;
        }
        unsigned value = (ahead & ((1U << window) - 1)) + carry;
        carry = value >> (window - 1);
        out->digit[bit] = (int8_t)((int)value - (int)(carry << window));
        out->length = bit + 1;
        bit += window;
    }
}

static void add_signed(const EcCurve *curve, EcPoint *sum, EcPoint *term, EcShape shape, int digit)
{
    if (digit < 0)
        ec_field_negate(&curve->p, &term->y, &term->y);
    ec_point_add_public(curve, sum, term, shape);
}

static void add_from_row(const EcCurve *curve, EcPoint *sum, const uint64_t *table, size_t row, int digit)
{
    EcPoint term;

    if (digit == 0)
        return;
    ec_base_entry_read(curve, &term,
                       table + (row * EC_BASE_ROW + (size_t)abs(digit) - 1) * ec_base_entry_words(curve));
    add_signed(curve, sum, &term, EC_AFFINE, digit);
}

/* u is split in two, and its upper half uses a row in the middle of the table. The reason is that bign's v
 * has only half the length, so half the doublings are then enough. If there is no table, u must be zero. */
static void multiply(const EcCurve *curve, EcPoint *out, const uint64_t *table, const Sparse *u,
                     const EcElement *scalar, const EcPoint *point)
{
    const size_t middle = (ec_base_rows(curve) + 1) / 2, half = middle * EC_BASE_WINDOW;
    EcPoint odd[ODD_MULTIPLES] = {*point}, term;
    Sparse v;

    recode(curve, &v, scalar, WINDOW);
    ec_point_double(curve, &term, point);
    for (size_t i = 1; i < ODD_MULTIPLES; i++) {
        odd[i] = odd[i - 1];
        ec_point_add_public(curve, &odd[i], &term, EC_JACOBIAN);
    }
    *out = (EcPoint){0};
    for (size_t i = v.length > half ? v.length : half; i-- > 0;) {
        ec_point_double(curve, out, out);
        if (v.digit[i] != 0) {
            term = odd[abs(v.digit[i]) / 2];
            add_signed(curve, out, &term, EC_JACOBIAN, v.digit[i]);
        }
        if (table && i < half) {
            add_from_row(curve, out, table, 0, u->digit[i]);
            add_from_row(curve, out, table, middle, u->digit[half + i]);
        }
    }
}

void ec_multiply_public(const EcCurve *curve, EcPoint *out, const EcElement *u, const EcElement *v,
                        const EcPoint *point)
{
    const uint64_t *table = ec_base_table(curve);
    EcPoint first;
    Sparse sparse;

    recode(curve, &sparse, u, EC_BASE_WINDOW);
    multiply(curve, out, table, &sparse, v, point);
    if (!table) {
        multiply(curve, &first, NULL, NULL, u, &curve->base);
        ec_point_add_public(curve, out, &first, EC_JACOBIAN);
    }
}

/* Whether (q - 1) point + point is infinity. */
bool ec_point_in_subgroup(const EcCurve *curve, const EcPoint *point)
{
    EcElement last;
    EcPoint product;

    if (curve->domain->cofactor == 1)
        return true;
    ec_field_negate(&curve->q, &last, &curve->q.one);
    multiply(curve, &product, NULL, NULL, &last, point);
    ec_point_add_public(curve, &product, point, EC_JACOBIAN);
    return ec_field_is_zero(&curve->p, &product.z);
}
