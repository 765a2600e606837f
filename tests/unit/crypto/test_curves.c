/* The curve core against OpenSSL's BIGNUM and EC_POINT, on seeded and on edge values. */
#include "crypto/bign/family.h"
#include "crypto/cpu.h"
#include "crypto/ec/point.h"
#include "crypto/gost/family.h"
#include "crypto/sm/sm2.h"
#include "tests/unit/crypto/support.h"

#include <openssl/ec.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EC_POINT, EC_POINT_free)

/* brainpoolP384r1 (RFC 5639 3.6): the middle width, with a general a. */
static EcDomain brainpool = {

    .p = "8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b412b1da197fb71123"
         "acd3a729901d1a71874700133107ec53",
    .a = "7bc382c63d8c150c3c72080ace05afa0c2bea28e4fb22787139165efba91f90f"
         "8aa5814a503ad4eb04a8c7dd22ce2826",
    .b = "04a8c7dd22ce28268b39b55416f0447c2fb77de107dcd2a62e880ea53eeb62d5"
         "7cb4390295dbc9943ab78696fa504c11",
    .q = "8cb91e82a3386d280f5d6f7e50e641df152f7109ed5456b31f166e6cac0425a7"
         "cf3ab6af6b7fc3103b883202e9046565",
    .x = "1d1c64f068cf45ffa2a63a81b7c13f6b8847a3e77ef14fe3db7fcafe0cbd10e8"
         "e826e03436d646aaef87b2e247d4af1e",
    .y = "8abe1d7520f9c2a45cb1eb8e95cfd55262b70b29feec5864e19c054ff9912928"
         "0e4646217791811142820341263c5315",
    .cofactor = 1,
};

typedef struct {
    const EcCurve *curve;
    int bytes;
    EC_GROUP *group;
    BIGNUM *p, *q;
    BN_CTX *scratch;
    GRand *random;
} Fixture;

static BIGNUM *number(const char *hex)
{
    BIGNUM *value = NULL;

    g_assert_true(BN_hex2bn(&value, hex));
    return value;
}

static void set_up(Fixture *f, const void *data)
{
    EcDomain *domain = (EcDomain *)data;
    g_autoptr(BIGNUM) a = number(domain->a);
    g_autoptr(BIGNUM) b = number(domain->b);
    g_autoptr(BIGNUM) x = number(domain->x);
    g_autoptr(BIGNUM) y = number(domain->y);

    *f = (Fixture){.curve = ec_curve_get(domain),
                   .bytes = (int)strlen(domain->p) / 2,
                   .p = number(domain->p),
                   .q = number(domain->q),
                   .scratch = BN_CTX_new(),
                   .random = g_rand_new_with_seed(3410)};
    f->group = EC_GROUP_new_curve_GFp(f->p, a, b, NULL);
    g_autoptr(EC_POINT) base = EC_POINT_new(f->group);
    g_assert_nonnull(f->curve);
    g_assert_true(EC_POINT_set_affine_coordinates(f->group, base, x, y, NULL));
    g_assert_true(EC_GROUP_set_generator(f->group, base, f->q, NULL));
    g_assert_true(BN_is_word(EC_GROUP_get0_cofactor(f->group), domain->cofactor));
}

static void tear_down(Fixture *f, const void *data)
{
    (void)data;
    EC_GROUP_free(f->group);
    BN_free(f->p);
    BN_free(f->q);
    BN_CTX_free(f->scratch);
    g_rand_free(f->random);
}

/* Samples 0 to 35 lie around zero, on both sides. Of the others, half have long runs of equal bits. */
static BIGNUM *sample(Fixture *f, int i, const BIGNUM *modulus)
{
    uint8_t bytes[EC_MAX_BYTES];
    uint8_t run = 0;

    for (int at = 0; at < f->bytes; at++) {
        if (g_rand_int_range(f->random, 0, 8) == 0)
            run = ~run;
        bytes[at] = i % 2 ? run : g_rand_int(f->random);
    }
    BIGNUM *value = BN_lebin2bn(bytes, f->bytes, NULL);
    if (i < 36) {
        g_assert_true(BN_set_word(value, (i + 1) / 2));
        BN_set_negative(value, i % 2);
    }
    g_assert_true(BN_nnmod(value, value, modulus, f->scratch));
    return value;
}

static EcElement element(const EcField *field, const BIGNUM *value)
{
    uint8_t bytes[EC_MAX_BYTES];
    EcElement out;

    g_assert_cmpint(BN_bn2lebinpad(value, bytes, (int)field->bytes), >, 0);
    g_assert_true(ec_field_decode(field, &out, bytes));
    return out;
}

static void assert_element(const EcField *field, const EcElement *ours, const BIGNUM *theirs)
{
    uint8_t found[EC_MAX_BYTES], expected[EC_MAX_BYTES];

    ec_field_encode(field, found, ours);
    g_assert_cmpint(BN_bn2lebinpad(theirs, expected, (int)field->bytes), >, 0);
    g_assert_cmpmem(found, field->bytes, expected, field->bytes);
}

static void encode(Fixture *f, uint8_t *out, const EC_POINT *point)
{
    g_autoptr(BIGNUM) x = BN_new();
    g_autoptr(BIGNUM) y = BN_new();

    g_assert_true(EC_POINT_get_affine_coordinates(f->group, point, x, y, f->scratch));
    g_assert_cmpint(BN_bn2lebinpad(x, out, f->bytes), >, 0);
    g_assert_cmpint(BN_bn2lebinpad(y, out + f->bytes, f->bytes), >, 0);
}

static void assert_point(Fixture *f, const EcPoint *ours, const EC_POINT *theirs)
{
    uint8_t found[2 * EC_MAX_BYTES], expected[2 * EC_MAX_BYTES];
    bool finite = ec_point_encode(f->curve, found, ours);

    g_assert_cmpint(finite, ==, !EC_POINT_is_at_infinity(f->group, theirs));
    if (finite) {
        encode(f, expected, theirs);
        g_assert_cmpmem(found, 2 * f->bytes, expected, 2 * f->bytes);
    }
}

/* Copies `value` into the limbs of `out`. Then sets `value` to the number that these limbs represent. */
static void take_as_form(const EcField *field, EcElement *out, BIGNUM *value)
{
    uint8_t bytes[EC_MAX_BYTES];

    g_assert_cmpint(BN_bn2nativepad(value, (uint8_t *)out->limb, (int)field->bytes), >, 0);
    ec_field_encode(field, bytes, out);
    BN_lebin2bn(bytes, (int)field->bytes, value);
}

static void compare_field(Fixture *f, const EcField *field, const BIGNUM *modulus)
{
    for (int i = 0; i < 2000; i++) {
        g_autoptr(BIGNUM) a = sample(f, i % 80, modulus);
        g_autoptr(BIGNUM) b = sample(f, g_rand_int_range(f->random, 0, 80), modulus);
        g_autoptr(BIGNUM) expected = BN_new();
        EcElement x = element(field, a), y = element(field, b), found;

        /* Carry bugs show on runs of equal bits in the field's internal form, so half the samples are used as
         * that form. */
        if (i >= 1000) {
            take_as_form(field, &x, a);
            take_as_form(field, &y, b);
        }
        ec_field_add(field, &found, &x, &y);
        g_assert_true(BN_mod_add(expected, a, b, modulus, f->scratch));
        assert_element(field, &found, expected);
        ec_field_sub(field, &found, &x, &y);
        g_assert_true(BN_mod_sub(expected, a, b, modulus, f->scratch));
        assert_element(field, &found, expected);
        ec_field_mul(field, &found, &x, &y);
        g_assert_true(BN_mod_mul(expected, a, b, modulus, f->scratch));
        assert_element(field, &found, expected);
        ec_field_square(field, &found, &x);
        g_assert_true(BN_mod_sqr(expected, a, modulus, f->scratch));
        assert_element(field, &found, expected);
        ec_field_halve(field, &found, &x);
        ec_field_add(field, &found, &found, &found);
        assert_element(field, &found, a);
    }
}

static void test_field_arithmetic_matches_openssl_at_each_level(Fixture *f, const void *data)
{
    const EcDomain *domain = data;
    CpuLevel usual = cpu_level();
    EcField p, q;

    for (CpuLevel level = CPU_PORTABLE; level < CPU_LEVELS && cpu_force(level); level++) {
        g_assert_true(ec_field_init(&p, domain->p) && ec_field_init(&q, domain->q));
        compare_field(f, &p, f->p);
        compare_field(f, &q, f->q);
    }
    g_assert_true(cpu_force(usual));
}

static void test_numbers_of_any_size_are_reduced(Fixture *f, const void *data)
{
    uint8_t ones[3 * EC_MAX_BYTES];

    (void)data;
    memset(ones, 0xff, sizeof ones);
    for (size_t size = 0; size <= sizeof ones; size++) {
        g_autoptr(BIGNUM) expected = BN_lebin2bn(ones, (int)size, NULL);
        EcElement found;

        ec_field_reduce(&f->curve->q, &found, ones, size);
        g_assert_true(BN_nnmod(expected, expected, f->q, f->scratch));
        assert_element(&f->curve->q, &found, expected);
    }
}

static void test_inverses_and_square_roots_match_openssl(Fixture *f, const void *data)
{
    const EcField *p = &f->curve->p;

    (void)data;
    for (int i = 0; i < 80; i++) {
        g_autoptr(BIGNUM) a = sample(f, i, f->p);
        g_autoptr(BIGNUM) inverse = BN_is_zero(a) ? BN_new() : BN_mod_inverse(NULL, a, f->p, f->scratch);
        EcElement x = element(p, a), found;

        ec_field_invert(p, &found, &x);
        assert_element(p, &found, inverse);
        bool square = ec_field_sqrt(p, &found, &x);
        g_assert_cmpint(square, ==, BN_kronecker(a, f->p, f->scratch) >= 0);
        if (square) {
            ec_field_mul(p, &found, &found, &found);
            assert_element(p, &found, a);
        }
    }
}

/* The point is G at first, so that the two terms of u G + v point can be equal or opposite. */
static void test_multiplication_matches_openssl(Fixture *f, const void *data)
{
    g_autoptr(EC_POINT) theirs = EC_POINT_dup(EC_GROUP_get0_generator(f->group), f->group);
    g_autoptr(EC_POINT) expected = EC_POINT_new(f->group);
    EcPoint ours = f->curve->base, found;

    (void)data;
    for (int i = 0; i < 60; i++) {
        g_autoptr(BIGNUM) u = sample(f, i, f->q);
        g_autoptr(BIGNUM) v = sample(f, i + i % 2, f->q);
        EcElement s = element(&f->curve->q, u), t = element(&f->curve->q, v);

        ec_multiply_base(f->curve, &found, &s);
        g_assert_true(EC_POINT_mul(f->group, expected, u, NULL, NULL, f->scratch));
        assert_point(f, &found, expected);
        ec_multiply_public(f->curve, &found, &s, &t, &ours);
        g_assert_true(EC_POINT_mul(f->group, expected, u, theirs, v, f->scratch));
        assert_point(f, &found, expected);
        ec_multiply(f->curve, &found, &s, &ours);
        g_assert_true(EC_POINT_mul(f->group, expected, NULL, theirs, u, f->scratch));
        assert_point(f, &found, expected);
        if (i >= 36 && !BN_is_zero(u)) {
            ours = found;
            g_assert_true(EC_POINT_copy(theirs, expected));
        }
    }
}

static void assert_same(Fixture *f, const EcPoint *a, const EcPoint *b)
{
    uint8_t first[2 * EC_MAX_BYTES], second[2 * EC_MAX_BYTES];

    g_assert_true(ec_point_encode(f->curve, first, a) && ec_point_encode(f->curve, second, b));
    g_assert_cmpmem(first, 2 * f->bytes, second, 2 * f->bytes);
}

/* Such a scalar is twice its last term, modulo q. The multiplication for public scalars, which may branch,
 * gives the expected result. */
static void test_scalars_whose_last_term_equals_the_sum_are_right(Fixture *f, const void *data)
{
    const EcField *q = &f->curve->q;
    EcElement zero = {0}, scalar;
    EcPoint found, expected;

    (void)data;
    for (int digit = 1; digit <= EC_BASE_ROW; digit++) {
        g_autoptr(BIGNUM) twice = BN_new();

        g_assert_true(BN_set_word(twice, 2 * digit));
        scalar = element(q, twice);
        ec_field_negate(q, &scalar, &scalar);
        ec_multiply(f->curve, &found, &scalar, &f->curve->base);
        ec_multiply_public(f->curve, &expected, &scalar, &zero, &f->curve->base);
        assert_same(f, &found, &expected);
        g_assert_true(BN_mod_lshift(twice, twice, EC_BASE_WINDOW * ((int)ec_base_rows(f->curve) - 2), f->q,
                                    f->scratch));
        for (int row = 0; row < 2; row++) {
            scalar = element(q, twice);
            ec_multiply_base(f->curve, &found, &scalar);
            ec_multiply_public(f->curve, &expected, &scalar, &zero, &f->curve->base);
            assert_same(f, &found, &expected);
            g_assert_true(BN_mod_lshift(twice, twice, EC_BASE_WINDOW, f->q, f->scratch));
        }
    }
}

static void test_x_is_compared_modulo_q(Fixture *f, const void *data)
{
    const EcCurve *curve = f->curve;

    (void)data;
    for (int i = 0; i < 80; i++) {
        g_autoptr(BIGNUM) x = sample(f, i, f->p);
        EcPoint point = {.x = element(&curve->p, x), .z = curve->base.y};
        EcElement residue;

        ec_field_mul(&curve->p, &point.x, &point.x, &point.z);
        ec_field_mul(&curve->p, &point.x, &point.x, &point.z);
        g_assert_true(BN_nnmod(x, x, f->q, f->scratch));
        residue = element(&curve->q, x);
        g_assert_true(ec_point_has_x_mod_q(curve, &point, &residue));
        g_assert_false(ec_point_has_x_mod_q(curve, &(EcPoint){0}, &residue));
        ec_field_add(&curve->q, &residue, &residue, &curve->q.one);
        g_assert_false(ec_point_has_x_mod_q(curve, &point, &residue));
    }
}

/* Returns the order of the point's component outside the subgroup, and leaves that component in `point`. */
static int check_decoding(Fixture *f, EC_POINT *point)
{
    uint8_t bytes[2 * EC_MAX_BYTES];
    g_autoptr(EC_POINT) twice = EC_POINT_new(f->group);
    EcPoint ours;

    encode(f, bytes, point);
    bool accepted = ec_point_decode(f->curve, &ours, bytes);
    g_assert_cmpint(ec_point_decode_x(f->curve, &ours, bytes), ==, accepted);
    bytes[f->bytes] ^= 1;
    g_assert_false(ec_point_decode(f->curve, &ours, bytes));
    g_assert_true(EC_POINT_mul(f->group, point, NULL, point, f->q, f->scratch));
    g_assert_cmpint(accepted, ==, EC_POINT_is_at_infinity(f->group, point));
    g_assert_true(EC_POINT_dbl(f->group, twice, point, f->scratch));
    return accepted ? 1 : EC_POINT_is_at_infinity(f->group, twice) ? 2 : 4;
}

static void test_only_points_of_the_subgroup_are_decoded(Fixture *f, const void *data)
{
    g_autoptr(EC_POINT) point = EC_POINT_new(f->group);
    int orders_seen = 0;

    (void)data;
    for (int i = 0; i < 120; i++) {
        g_autoptr(BIGNUM) x = sample(f, i, f->p);
        uint8_t bytes[EC_MAX_BYTES];
        EcPoint ours;

        if (EC_POINT_set_compressed_coordinates(f->group, point, x, i % 2, f->scratch)) {
            int order = check_decoding(f, point);

            if (order > 1)
                g_assert_cmpint(check_decoding(f, point), ==, order);
            orders_seen |= order;
        } else {
            g_assert_cmpint(BN_bn2lebinpad(x, bytes, f->bytes), >, 0);
            g_assert_false(ec_point_decode_x(f->curve, &ours, bytes));
        }
    }
    g_assert_cmpint(orders_seen, ==, 2 * f->curve->domain->cofactor - 1);
}

static void *multiply_by_one(void *domain)
{
    const EcCurve *curve = ec_curve_get(domain);
    uint8_t found[2 * EC_MAX_BYTES], expected[2 * EC_MAX_BYTES];
    EcPoint point;

    ec_multiply_base(curve, &point, &curve->q.one);
    g_assert_true(ec_point_encode(curve, found, &point));
    g_assert_true(ec_point_encode(curve, expected, &curve->base));
    g_assert_cmpmem(found, 2 * curve->p.bytes, expected, 2 * curve->p.bytes);
    return (void *)curve;
}

static void test_threads_racing_to_first_use_share_one_curve(void)
{
    GThread *threads[8];

    for (size_t i = 0; i < G_N_ELEMENTS(threads); i++)
        threads[i] = g_thread_new(NULL, multiply_by_one, &brainpool);
    for (size_t i = 0; i < G_N_ELEMENTS(threads); i++)
        g_assert_true(g_thread_join(threads[i]) == ec_curve_get(&brainpool));
}

static void add_curve(const char *name, void *domain)
{
#define ENTRY(name)                                                                                          \
    {                                                                                                        \
#name, test_##name                                                                                   \
    }
    static const struct {
        const char *name;
        void (*run)(Fixture *, const void *);
    } tests[] = {
        ENTRY(field_arithmetic_matches_openssl_at_each_level),
        ENTRY(scalars_whose_last_term_equals_the_sum_are_right),
        ENTRY(x_is_compared_modulo_q),
        ENTRY(numbers_of_any_size_are_reduced),
        ENTRY(inverses_and_square_roots_match_openssl),
        ENTRY(multiplication_matches_openssl),
        ENTRY(only_points_of_the_subgroup_are_decoded),
    };

    for (size_t i = 0; i < G_N_ELEMENTS(tests); i++) {
        g_autofree char *path = g_strdup_printf("/%s/%s", tests[i].name, name);

        g_test_add(path, Fixture, domain, set_up, tests[i].run, tear_down);
    }
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(threads_racing_to_first_use_share_one_curve);
    add_curve("brainpoolP384r1", &brainpool);
    add_curve("sm2", &sm2_domain);
    for (const ProviderGroup *group = bign_groups; group->name; group++)
        add_curve(group->name, group->domain);
    /* The TC26 names cover the seven curves once each. */
    for (const ProviderGroup *group = gost_groups_256; group->name; group++)
        if (g_str_has_prefix(group->name, "tc26"))
            add_curve(group->name, group->domain);
    for (const ProviderGroup *group = gost_groups_512; group->name; group++)
        add_curve(group->name, group->domain);
    return g_test_run();
}
