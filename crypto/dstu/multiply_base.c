/* Multiples of the base point G from a table, by additions alone. An odd scalar is written in odd digits from
 * -31 to 31, so that every digit costs one addition, and row i of the table has 32^i G times 1, 3, ..., 31.
 */
#include "crypto/dstu/lambda.h"

#include <openssl/crypto.h>
#include <stdatomic.h>

enum {
    WINDOW = 5,
    ROW = 1 << (WINDOW - 1),
};

struct DstuBaseRow {
    DstuLambdaAffine entries[ROW];
};

static size_t row_count(const DstuCurve *curve)
{
    return (curve->order_bits + WINDOW - 1) / WINDOW;
}

/* `drafts` has room for two points for each row: the current entry, and the step to the next. A multiple of G
 * by an odd number below 32 never equals its multiple by 2 or -2, so these additions meet no special case. */
static void fill_table(const DstuCurve *curve, DstuBaseRow *table, DstuLambda *drafts)
{
    const DstuField *field = curve->field;
    size_t rows = row_count(curve);
    DstuLambda *steps = drafts + rows, power = {0};

    dstu_lambda_from_point(field, &power, &curve->base);
    for (size_t row = 0; row < rows; row++) {
        drafts[row] = power;
        dstu_lambda_double(curve, &power);
        steps[row] = power;
        for (int i = 1; i < WINDOW; i++)
            dstu_lambda_double(curve, &power);
    }
    dstu_lambda_normalize(field, steps, rows);
    for (size_t column = 0; column < ROW; column++) {
        for (size_t row = 0; row < rows && column > 0; row++)
            dstu_lambda_add(field, &drafts[row], &(DstuLambdaAffine){steps[row].x, steps[row].lambda});
        dstu_lambda_normalize(field, drafts, rows);
        for (size_t row = 0; row < rows; row++)
            table[row].entries[column] = (DstuLambdaAffine){drafts[row].x, drafts[row].lambda};
    }
}

/* Threads that race here each build a table, and the first one's is kept. NULL if memory is short. */
static const DstuBaseRow *base_table(const DstuCurve *curve)
{
    DstuBaseRow *known = atomic_load(curve->base_table);

    if (known)
        return known;

    DstuLambda *drafts = OPENSSL_zalloc(2 * row_count(curve) * sizeof *drafts);
    DstuBaseRow *fresh = OPENSSL_malloc(row_count(curve) * sizeof *fresh);
    if (drafts && fresh) {
        fill_table(curve, fresh, drafts);
        if (atomic_compare_exchange_strong(curve->base_table, &known, fresh)) {
            known = fresh;
            fresh = NULL;
        }
    }
    OPENSSL_free(drafts);
    OPENSSL_free(fresh);
    return known;
}

/* Everything that depends on the scalar, to be wiped at once. */
typedef struct {
    EcElement odd;
    uint8_t bytes[EC_MAX_BYTES];
    uint64_t negated;
    DstuPair masks[ROW];
    DstuLambdaAffine term;
    DstuLambda sum, doubled;
} Work;

/* As n is odd, so is one of k and n - k. Zero stays zero. */
static void make_odd(const EcField *n, Work *work, const EcElement *scalar)
{
    ec_field_encode(n, work->bytes, scalar);
    work->negated = ~work->bytes[0] & 1;
    ec_field_negate(n, &work->odd, scalar);
    ec_field_copy_if(n, &work->odd, scalar, ct_mask_from_bit(work->negated ^ 1));
    ec_field_encode(n, work->bytes, &work->odd);
}

/* With w the five bits of k from 5 i + 1 on, digit i is 2 w - 31. For the last digit the top bit of w, which
 * is past the end of k, counts as 1. The whole row is read. */
static void select_term(const DstuCurve *curve, Work *work, const DstuBaseRow *table, size_t row)
{
    size_t bit = WINDOW * row + 1;
    uint64_t window = (work->bytes[bit / 8] | work->bytes[bit / 8 + 1] << 8) >> bit % 8;
    uint64_t negative = row + 1 < row_count(curve) ? ~window >> (WINDOW - 1) & 1 : 0;
    uint64_t column = (window ^ ct_mask_from_bit(negative)) % ROW;

    for (size_t i = 0; i < ROW; i++)
        work->masks[i] = (DstuPair){0} + ct_mask_from_bit(((i ^ column) - 1) >> 63);
    for (size_t pair = 0; pair < curve->field->pairs; pair++) {
        DstuPair x = {0}, lambda = {0};

#pragma GCC unroll 16
        for (size_t i = 0; i < ROW; i++) {
            x |= table[row].entries[i].x.pair[pair] & work->masks[i];
            lambda |= table[row].entries[i].lambda.pair[pair] & work->masks[i];
        }
        work->term.x.pair[pair] = x;
        work->term.lambda.pair[pair] = lambda;
    }
    dstu_field_add_bit(&work->term.lambda, negative ^ work->negated);
}

/* The sum of the first i terms is smaller than 32^i, and the next term is not. So their sum and difference
 * are not zero, and they are below n until the last term. There the sum is the scalar, but the difference can
 * be n: a doubling, for which adding gives z = 0. */
static void add_terms(const DstuCurve *curve, Work *work, const DstuBaseRow *table)
{
    const DstuField *field = curve->field;

    select_term(curve, work, table, 0);
    dstu_lambda_from_affine(&work->sum, &work->term);
    for (size_t row = 1; row < row_count(curve); row++) {
        select_term(curve, work, table, row);
        dstu_lambda_add(field, &work->sum, &work->term);
    }
    dstu_lambda_from_affine(&work->doubled, &work->term);
    dstu_lambda_double(curve, &work->doubled);
    uint64_t equal = dstu_field_is_zero(field, &work->sum.z);
    dstu_field_swap_if(field, &work->sum.x, &work->doubled.x, equal);
    dstu_field_swap_if(field, &work->sum.lambda, &work->doubled.lambda, equal);
    dstu_field_swap_if(field, &work->sum.z, &work->doubled.z, equal);
}

bool dstu_multiply_base(const DstuCurve *curve, DstuPoint *out, const EcElement *scalar)
{
    const DstuBaseRow *table = base_table(curve);
    Work work = {0};

    if (!table)
        return dstu_multiply(curve, out, scalar, &curve->base);
    make_odd(&curve->n, &work, scalar);
    add_terms(curve, &work, table);
    dstu_lambda_to_point(curve->field, out, &work.sum);
    OPENSSL_cleanse(&work, sizeof work);
    return !ct_reveal(ec_field_is_zero(&curve->n, scalar));
}
