/* The group law and the base point's table, for the multiplications in this folder. */
#pragma once

#include "crypto/ec/curve.h"

/* What is known of a term's z. */
typedef enum {
    EC_JACOBIAN,
    EC_AFFINE, /* one, or zero for infinity */
} EcShape;

void ec_point_double(const EcCurve *curve, EcPoint *out, const EcPoint *point);

/* Adds in constant time. Either point may be infinity. `may_be_equal` costs one more doubling. */
void ec_point_add(const EcCurve *curve, EcPoint *sum, const EcPoint *term, EcShape shape, bool may_be_equal);

/* Adds any points of the curve, in variable time. */
void ec_point_add_public(const EcCurve *curve, EcPoint *sum, const EcPoint *term, EcShape shape);

/* Makes a finite point affine. */
void ec_point_rescale(const EcCurve *curve, EcPoint *point, const EcElement *inverse_z);

/* For a public point of the curve. */
bool ec_point_in_subgroup(const EcCurve *curve, const EcPoint *point);

/* Row i of the table holds the multiples 1 to EC_BASE_ROW of 2^(EC_BASE_WINDOW i) G. An entry is x and y,
 * each in half of ec_base_entry_words(). */
enum {
    EC_BASE_WINDOW = 6,
    EC_BASE_ROW = 1 << (EC_BASE_WINDOW - 1),
};

static inline size_t ec_base_entry_words(const EcCurve *curve)
{
    return curve->p.limbs == 4 ? 8 : 16;
}

/* The last row has a bit to spare, which takes the carry of signed digits. */
static inline size_t ec_base_rows(const EcCurve *curve)
{
    return 8 * curve->q.bytes / EC_BASE_WINDOW + 1;
}

/* Made on first use. NULL if memory is short. */
const uint64_t *ec_base_table(const EcCurve *curve);

void ec_base_entry_read(const EcCurve *curve, EcPoint *out, const uint64_t *entry);
