/* Builds the table of multiples of the base point, whose layout point.h describes. */
#include "crypto/ec/point.h"

#include <openssl/crypto.h>
#include <stdatomic.h>
#include <string.h>

typedef struct {
    EcPoint point;
    EcElement earlier; /* the product of the z of all points before it */
} Draft;

static void draft_points(const EcCurve *curve, Draft *drafts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t column = i % EC_BASE_ROW;
        EcPoint *point = &drafts[i].point;

        if (i == 0) {
            *point = curve->base;
        } else if (column == 0) {
            ec_point_double(curve, point, &drafts[i - 1].point);
        } else if (column % 2 == 1) {
            ec_point_double(curve, point, &drafts[i - column + column / 2].point);
        } else {
            *point = drafts[i - 1].point;
            ec_point_add_public(curve, point, &drafts[i - column].point, EC_JACOBIAN);
        }
    }
}

/* Montgomery's trick: one inversion serves all. */
static void write_entries(const EcCurve *curve, uint64_t *table, Draft *drafts, size_t count)
{
    const EcField *p = &curve->p;
    size_t words = ec_base_entry_words(curve);
    EcElement product = p->one, inverse;

    for (size_t i = 0; i < count; i++) {
        drafts[i].earlier = product;
        ec_field_mul(p, &product, &product, &drafts[i].point.z);
    }
    ec_field_invert(p, &product, &product);
    for (size_t i = count; i-- > 0;) {
        EcPoint *point = &drafts[i].point;

        ec_field_mul(p, &inverse, &product, &drafts[i].earlier);
        ec_field_mul(p, &product, &product, &point->z);
        ec_point_rescale(curve, point, &inverse);
        memcpy(table + i * words, &point->x, p->bytes);
        memcpy(table + i * words + words / 2, &point->y, p->bytes);
    }
}

/* Threads that race here each build a table, and the first one's is kept. */
const uint64_t *ec_base_table(const EcCurve *curve)
{
    uint64_t *known = atomic_load(&curve->domain->base_table);

    if (known)
        return known;

    size_t count = ec_base_rows(curve) * EC_BASE_ROW;
    Draft *drafts = OPENSSL_zalloc(count * sizeof *drafts);
    uint64_t *fresh = OPENSSL_zalloc(count * ec_base_entry_words(curve) * sizeof *fresh);
    if (drafts && fresh) {
        draft_points(curve, drafts, count);
        write_entries(curve, fresh, drafts, count);
        if (atomic_compare_exchange_strong(&curve->domain->base_table, &known, fresh)) {
            known = fresh;
            fresh = NULL;
        }
    }
    OPENSSL_free(drafts);
    OPENSSL_free(fresh);
    return known;
}

/* With sizes that are known at compile time, these copies become a few moves. */
void ec_base_entry_read(const EcCurve *curve, EcPoint *out, const uint64_t *entry)
{
    if (ec_base_entry_words(curve) == 8) {
        memcpy(&out->x, entry, 32);
        memcpy(&out->y, entry + 4, 32);
    } else {
        memcpy(&out->x, entry, 64);
        memcpy(&out->y, entry + 8, 64);
    }
    out->z = curve->p.one;
}
