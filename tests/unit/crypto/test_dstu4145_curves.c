/* The mathematics of DSTU 4145: known answers, and properties of the fields and the curves. */
#include "crypto/cpu.h"
#include "crypto/dstu/dstu.h"
#include "crypto/dstu/signature.h"
#include "tests/unit/crypto/support.h"

#define EACH_CURVE(curve)                                                                                    \
    for (const ProviderGroup *group = dstu_groups; group->name && ((curve) = group->domain); group++)

/* Signatures of "abc" on which Bouncy Castle 1.72 and UAPKI 2.0.16 agree. All is little-endian. */
static const struct {
    const char *group, *digest, *d, *point, *nonce, *signature;
} answers[] = {
    {DSTU_CURVE(163), DSTU_HASH, "ed5fb0359152d8178faaa3262526a6398174b86501",
     "cdb40877c41da93a9682ec35dd49244b9ac52ab206", "80e44a05b964010b2dad5217bb715211254429d601",
     "4f5754ed41e2607ceca976e34e3b4c90870ce71e01640563e6741bf9e65dfab624017081c1eda7c23801"},
    {DSTU_CURVE(167), DSTU_HASH, "c59d891402100ed3f6457acc6bbbe9fe21d6b6a215",
     "3053889f10082978ddf47fb1173d5b6948dc0dd267", "1a0abc01826b0f98ca34824bbc53f8f25453329510",
     "39f961c5e7ff685abc8b82c1972c6b4d83b3df1e09f07f637a49005ee771b6aaee9c4ec59f3b8be14d18"},
    {DSTU_CURVE(173), DSTU_HASH, "137fafccac2d43cc5ec190443eadc78822b778281503",
     "9544e42fb90a37c36478cf21eb1f07b8ebf44513af0e", "70c351610775bdb5723a8a380fee27b28df0d273d800",
     "271bebe92f1b393a8670ae1dff15ae37e30f51dd2502118de418940bec09404fb5bc6ca7729de3208c8ccc04"},
    {DSTU_CURVE(179), DSTU_HASH, "a3d0344cad06e0216f6f35000c11f548a2f7c5584c2802",
     "35cd9c0d4a5c0650344c7eccedc876bf511400b002e800", "a2800136340808f54bf001cbaf3a0188023c7118574a03",
     "d515c2fedc2d2f9e22a36901cd8077fe7855a6c342b501aefd8129fdf952fc9e9eaa1159507e711383d9dc63"
     "8c01"},
    {DSTU_CURVE(191), DSTU_HASH, "fd07618cb38ae416026fd15e316bb98899b1199983ed1a0e",
     "5b757680fb971770c474330c17003adba30110ac2231c277", "c8d0e9edfaa9a5e9f0ced4d3655281864485cbc24da7543c",
     "e73e7e351c49d15514b2368a2ee3315bf598950dc612e50ec1ccba60ee8f5d9ee527497ec6cf99c03d26087a"
     "f150b01e"},
    {DSTU_CURVE(233), DSTU_HASH, "82f1908a28d56a5a31f3376223588914fe31e51ed3b0379bf856ce61c400",
     "a6d03957f79c081c3b80514f497ec322dd291a3022b24b162d8a6ae19301",
     "6fdc63ebd52adad2b6c9ec7b6fc25c7fba0317485f2eb2da2762521dc700",
     "01b7ee595725f11a3577d3bd5b05c406f2cfff2c2588300b172ba13ec700fcf172b289fc4c702eb195a5aaad"
     "97eae8638708ddba583945a904c4b200"},
    {DSTU_CURVE(257), DSTU_HASH, "380f15e480c4fddaf82408a26081d5bee425c422d932b49e90d7ebd7c6628f37",
     "530a52bab872300f6dd893fa0b7a5f05922d0f7e8ba0297a3f89187b64ba0c0400",
     "6f19f0c0e4ceb1145e767ae19a8262404ec5c412dba741d14c58ead00cc4eb7e",
     "7aaed8506bc54a7d9dbdda239a1ab8b6f4329fc5cbb7940eb85b13ed627e9401ee058e10676d90cab2d4df98"
     "fe8c8c61550d553836968cf9f5ae1a7ef1704569"},
    {DSTU_CURVE(257), DSTU_KUPYNA_256, "380f15e480c4fddaf82408a26081d5bee425c422d932b49e90d7ebd7c6628f37",
     "530a52bab872300f6dd893fa0b7a5f05922d0f7e8ba0297a3f89187b64ba0c0400",
     "ffdd62a965d97325b9636d3844fa326afe04fe66e264b1640dfb4cd3a135352f",
     "5a0695f9a0a00f1d8030f565792b4ff2b634ed5bab331dcc8564e9dfb6f9a31ddc4aa89226860b4b13320be9"
     "0ab4744c3bf6f62406bc28666920a2d88a587262"},
    {DSTU_CURVE(257), DSTU_KUPYNA_512, "380f15e480c4fddaf82408a26081d5bee425c422d932b49e90d7ebd7c6628f37",
     "530a52bab872300f6dd893fa0b7a5f05922d0f7e8ba0297a3f89187b64ba0c0400",
     "98aba0dd325f0d1287c864e1ae326eeeb5ddaa77a2be1706d16d20661cce6705",
     "846d36ae4714346c83d7d239340b493bc188e8a198313fae01dbb29f8cc2eb0d3de4b37c4458dc45fc29eb3a"
     "3f26664aa600c569c0486cba98e55cbe650c5111"},
    {DSTU_CURVE(307), DSTU_HASH,
     "97c8c099bca5b4694e7d0fcd1a510a28c689f262dcddb45fac068642e2c79a1176baf2da68ea00",
     "104dacc9c636874d343fe133276465675b7a531db8ddf18b9eb0a244e5de039df68fd32294b600",
     "0733f61cba1f45a4e920fb2d918654c281c7f8402eade4356587f49aa5b06bfb65126717824203",
     "c4271288ead5d492229df046231cbeeba2087e756b80e2dd7a7e056fcec1d2323e448011322600eb6fbc490f"
     "905855a95b5ffac91225eec95f0fb0d7c64d1fd3d530db8aeec517110df6dafd1b00"},
    {DSTU_CURVE(367), DSTU_HASH,
     "86540738e62b3d84b26d5701f4e4c912763b667e84ab806549451ea0b53e8b4353451e1b3b479d8002ec4787"
     "5419",
     "4047b17e07538f583a654d20b5393f30ec7084dd9b3b7dbfa5eb87a02e81b013dca6fccdb775e93c6d4e23f3"
     "9e62",
     "baedd47bf08b170209e81680abac03e1e91998a9b9d42481e50a18edd3166f6931c3c98cdeb4537dee50b120"
     "a43e",
     "0edb40f71c81868f73afa985c3cc4f9be894ae05fa065a0e4a409bcc5cdbc42b4bcfc7de1424be50e58d4ac9"
     "fb126a31650078aa9e0e7be7d4dcbc37c114a9341d5a615beacdfb31f38f74b0a9da12ab12b17849f5a13d73"
     "774f231d"},
    {DSTU_CURVE(431), DSTU_HASH,
     "0848f72f36f7bf9c42470071d970314857e174e54cb18d6be0c474867616ff06b05ad57e63cfedcf80c2b627"
     "963fe7396580421d4934",
     "b4f7e167e42f7546aff2d2fd711178509e21cc0e776e97d85210f6fc526235b97960dbe13fd44902849b4b2a"
     "0bae59257080d6852b3c",
     "fd555f17b6f41df72165faef81867923cf94c9bcdaf5d778d524b342376381c608a7bb48ef8f0a751bf39559"
     "c3238fc94460ff28fc33",
     "d9990703c5433ee8e936fe801a803e2542425e946bd6952e23cfae2059481da7bcda0cebcb643ca02ff6b46a"
     "5316f5938f18cf2d1b0ca4d35d64cb502b759d3f395f3003de6f8ae98bb483d40f7139dca70a2f1eb534b741"
     "38411b4d8d4fee0ff4001edd55c2ae612b73050f"},
    {DSTU_CURVE(431), DSTU_KUPYNA_384,
     "0848f72f36f7bf9c42470071d970314857e174e54cb18d6be0c474867616ff06b05ad57e63cfedcf80c2b627"
     "963fe7396580421d4934",
     "b4f7e167e42f7546aff2d2fd711178509e21cc0e776e97d85210f6fc526235b97960dbe13fd44902849b4b2a"
     "0bae59257080d6852b3c",
     "ca5fef4dd402ebf95fb9d0e0485e38e04a06208eee56a37ec10d6214833dab7ecfb840f371d76ed7eb5119ac"
     "4d6667f6260dc186340d",
     "01c746fabcd393abc7ffa8f6666f69136f3069403471cb0d41939ce02410f527918b0755d8ea13b4e3144786"
     "97b9290c26cba27af907de0a3478de5e019ea4fdaeec3904515491589b5c7df2edb23cef00a52f7889a65a55"
     "eadcc4858ab1612f8c4153613f6166ca719aa62f"},
};

static EcElement scalar_from_hex(const DstuCurve *curve, const char *hex)
{
    g_autoptr(GByteArray) bytes = from_hex(hex);
    EcElement scalar;

    ec_field_reduce(&curve->n, &scalar, bytes->data, bytes->len);
    return scalar;
}

static DstuElement random_element(const DstuField *field, GRand *random)
{
    uint8_t bytes[DSTU_MAX_BYTES];
    DstuElement element;

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = g_rand_int(random);
    dstu_field_read(field, &element, bytes, sizeof bytes);
    return element;
}

static bool same(const DstuField *field, const DstuElement *a, const DstuElement *b)
{
    return memcmp(a, b, 8 * field->limbs) == 0;
}

static void test_keys_and_signatures_match_the_known_answers(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        const ProviderKeyType type = {.groups = dstu_groups};
        DstuCurve curve = *(DstuCurve *)provider_find_group(&type, answers[i].group)->domain;
        EcElement d = scalar_from_hex(&curve, answers[i].d), e = scalar_from_hex(&curve, answers[i].nonce);
        g_autoptr(GByteArray) secret = from_hex(answers[i].d);
        g_autoptr(EVP_PKEY) key = import_key(DSTU_KEY, answers[i].group, "priv", secret);
        uint8_t hash[EVP_MAX_MD_SIZE], point[DSTU_MAX_BYTES], signature[2 * DSTU_MAX_BYTES];
        DerReader digest = {hash}, value = {signature, 2 * curve.order_bytes};
        DstuPoint q;
        size_t size;

        g_assert_true(EVP_PKEY_get_octet_string_param(key, "pub", point, sizeof point, &size));
        assert_hex(point, size, answers[i].point);
        g_assert_true(EVP_Q_digest(NULL, answers[i].digest, NULL, "abc", 3, hash, &digest.size));
        for (int pass = 0; pass < 2; pass++, curve.field = dstu_field_portable(curve.field->m)) {
            g_assert_true(dstu_sign(&curve, &d, &e, digest, signature));
            assert_hex(signature, value.size, answers[i].signature);
            g_assert_true(dstu_point_expand(&curve, &q, point));
            g_assert_true(dstu_verify(&curve, &q, digest, value));
            signature[1] ^= 1;
            g_assert_false(dstu_verify(&curve, &q, digest, value));
        }
    }
}

static void flip(DstuElement *a, unsigned bit)
{
    a->limb[bit / 64] ^= (uint64_t)1 << bit % 64;
}

/* Horner's rule, a bit at a time. */
static DstuElement slow_product(const DstuField *field, const DstuElement *a, const DstuElement *b)
{
    DstuElement sum = {0};

    for (unsigned i = field->m; i-- > 0;) {
        for (size_t j = field->limbs; j-- > 0;)
            sum.limb[j] = sum.limb[j] << 1 | (j > 0 ? sum.limb[j - 1] >> 63 : 0);
        if (sum.limb[field->m / 64] >> field->m % 64) {
            flip(&sum, field->m);
            flip(&sum, 0);
            for (size_t j = 0; j < 3; j++)
                if (field->k[j] != 0)
                    flip(&sum, field->k[j]);
        }
        if (b->limb[i / 64] >> i % 64 & 1)
            dstu_field_add(field, &sum, &sum, a);
    }
    return sum;
}

static void check_kernels(const DstuField *field, GRand *random)
{
    uint8_t ones[DSTU_MAX_BYTES];

    memset(ones, 0xff, sizeof ones);
    for (int i = 0; i < 100; i++) {
        DstuElement a = random_element(field, random), b = random_element(field, random), found;

        if (i < 2)
            dstu_field_read(field, &a, ones, sizeof ones);
        if (i == 0)
            b = a;
        DstuElement product = slow_product(field, &a, &b), square = slow_product(field, &a, &a);
        field->mul(&found, &a, &b);
        g_assert_true(same(field, &found, &product));
        field->square(&found, &a);
        g_assert_true(same(field, &found, &square));
    }
}

static void test_portable_and_chosen_kernels_multiply_as_defined(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(4145);
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        check_kernels(curve->field, random);
        check_kernels(dstu_field_portable(curve->field->m), random);
    }
}

static void test_the_level_decides_whether_carry_less_multiplication_is_used(void)
{
    CpuLevel chosen = cpu_level();
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        unsigned m = curve->field->m;

        g_assert_cmpint(curve->field == dstu_field_portable(m), ==, chosen == CPU_PORTABLE);
        for (CpuLevel level = CPU_PORTABLE; level < CPU_LEVELS && cpu_force(level); level++)
            g_assert_cmpint(dstu_field_pclmul(m) == NULL, ==, level == CPU_PORTABLE);
    }
    g_assert_true(cpu_force(chosen));
}

static void test_inverses_and_traces_meet_their_definitions(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(4146);
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        const DstuField *field = curve->field;

        for (int i = 0; i < 20; i++) {
            DstuElement a = random_element(field, random), result, sum = a;

            dstu_field_invert(field, &result, &a);
            field->mul(&result, &result, &a);
            g_assert_true(same(field, &result, &(DstuElement){{1}}));
            for (unsigned j = 1; j < field->m; j++) {
                field->square(&sum, &sum);
                dstu_field_add(field, &sum, &sum, &a);
            }
            g_assert_true(same(field, &sum, &(DstuElement){{dstu_field_trace(field, &a)}}));
        }
    }
}

/* Whether (n - 2) P and 2 P have the same x, which is true if and only if n P is infinity. */
static bool has_order_n(const DstuCurve *curve, const DstuPoint *point)
{
    EcElement minus_two = scalar_from_hex(curve, "02");
    DstuPoint product;
    DstuElement x;

    ec_field_negate(&curve->n, &minus_two, &minus_two);
    g_assert_true(dstu_multiply(curve, &product, &minus_two, point));
    g_assert_true(dstu_point_add_x(curve, &x, point, point));
    return same(curve->field, &x, &product.x);
}

/* If a curve is given too small a cofactor, it also accepts points of order 2 n. */
static void test_only_points_of_order_n_are_expanded(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(4147);
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        uint8_t bytes[DSTU_MAX_BYTES] = {0}, again[DSTU_MAX_BYTES];
        unsigned accepted = 0, outside = 0;
        DstuCurve lax = *curve;
        DstuPoint point;

        lax.cofactor = 2;
        for (bytes[0] = 0; bytes[0] < 2 && curve->a == 0; bytes[0]++)
            g_assert_false(dstu_point_expand(&lax, &point, bytes));
        for (int i = 0; i < 40; i++) {
            DstuElement x = random_element(curve->field, random);

            dstu_field_write(curve->field, bytes, &x);
            if (!dstu_point_expand(&lax, &point, bytes))
                continue;
            dstu_point_compress(curve, again, &point);
            g_assert_cmpmem(again, curve->field->bytes, bytes, curve->field->bytes);
            bool valid = has_order_n(curve, &point);
            g_assert_cmpint(dstu_point_expand(curve, &point, bytes), ==, valid);
            accepted += valid;
            outside += !valid;
            bytes[curve->field->bytes - 1] |= 0x80;
            g_assert_false(dstu_point_expand(curve, &point, bytes));
        }
        g_assert_cmpuint(accepted, >, 0);
        g_assert_cmpuint(accepted + outside, <, 40);
        g_assert_cmpint(outside > 0, ==, curve->cofactor == 4);
    }
}

static void test_the_scalars_zero_one_and_minus_one_are_handled(void)
{
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        const DstuField *field = curve->field;
        EcElement scalar = {0};
        DstuPoint point;
        DstuElement x;

        g_assert_false(dstu_multiply(curve, &point, &scalar, &curve->base));
        g_assert_true(dstu_multiply(curve, &point, &curve->n.one, &curve->base));
        g_assert_true(same(field, &point.x, &curve->base.x) && same(field, &point.y, &curve->base.y));
        ec_field_negate(&curve->n, &scalar, &curve->n.one);
        g_assert_true(dstu_multiply(curve, &point, &scalar, &curve->base));
        g_assert_false(dstu_point_add_x(curve, &x, &point, &curve->base));
        dstu_field_add(field, &point.y, &point.y, &point.x);
        g_assert_true(same(field, &point.y, &curve->base.y));
    }
}

static void assert_table_agrees_with_ladder(const DstuCurve *curve, EcElement scalar)
{
    for (int sign = 0; sign < 2; sign++, ec_field_negate(&curve->n, &scalar, &scalar)) {
        DstuPoint expected, found;

        g_assert_true(dstu_multiply(curve, &expected, &scalar, &curve->base));
        g_assert_true(dstu_multiply_base(curve, &found, &scalar));
        g_assert_true(same(curve->field, &found.x, &expected.x) && same(curve->field, &found.y, &expected.y));
    }
}

/* The last addition can be a doubling only for twice an entry of the table's last row. */
static void test_the_base_table_agrees_with_the_ladder_even_where_an_addition_is_a_doubling(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(4148);
    const DstuCurve *curve;

    EACH_CURVE(curve)
    {
        size_t last_row = (curve->order_bits - 1) / 5 * 5;
        EcElement scalar = {0};
        DstuPoint point;

        g_assert_false(dstu_multiply_base(curve, &point, &scalar));
        for (unsigned digit = 1; digit < 32; digit += 2) {
            uint8_t bytes[EC_MAX_BYTES] = {0};

            bytes[last_row / 8] = (uint8_t)(2 * digit << last_row % 8);
            bytes[last_row / 8 + 1] = (uint8_t)(2 * digit << last_row % 8 >> 8);
            ec_field_reduce(&curve->n, &scalar, bytes, sizeof bytes);
            assert_table_agrees_with_ladder(curve, scalar);
        }
        assert_table_agrees_with_ladder(curve, curve->n.one);
        for (int i = 0; i < 8; i++) {
            uint8_t bytes[EC_MAX_BYTES];

            for (size_t j = 0; j < sizeof bytes; j++)
                bytes[j] = g_rand_int(random);
            ec_field_reduce(&curve->n, &scalar, bytes, i < 2 ? 2 : sizeof bytes);
            assert_table_agrees_with_ladder(curve, scalar);
        }
    }
}

static void test_a_hash_of_zero_counts_as_one_and_s_must_be_reduced(void)
{
    const DstuCurve *curve = dstu_groups[1].domain;
    EcElement d = scalar_from_hex(curve, "07"), e = scalar_from_hex(curve, "0b");
    uint8_t signature[2 * DSTU_MAX_BYTES], *s = signature + curve->order_bytes;
    DerReader zero = {(uint8_t[]){0}, 1}, one = {(uint8_t[]){1}, 1},
              value = {signature, 2 * curve->order_bytes};
    unsigned carry = 0;
    DstuPoint key;

    g_assert_true(dstu_sign(curve, &d, &e, zero, signature));
    ec_field_negate(&curve->n, &d, &d);
    g_assert_true(dstu_multiply(curve, &key, &d, &curve->base));
    g_assert_true(dstu_verify(curve, &key, one, value));
    for (size_t i = 0; i < curve->order_bytes; i++, carry >>= 8) {
        carry += s[i] + (uint8_t)(curve->n.modulus.limb[i / 8] >> 8 * (i % 8));
        s[i] = carry;
    }
    g_assert_cmpuint(carry, ==, 0);
    g_assert_false(dstu_verify(curve, &key, one, value));
    memset(signature, 0, sizeof signature);
    g_assert_false(dstu_verify(curve, &key, one, value));
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(keys_and_signatures_match_the_known_answers);
    ADD_TEST(portable_and_chosen_kernels_multiply_as_defined);
    ADD_TEST(the_level_decides_whether_carry_less_multiplication_is_used);
    ADD_TEST(inverses_and_traces_meet_their_definitions);
    ADD_TEST(only_points_of_order_n_are_expanded);
    ADD_TEST(the_scalars_zero_one_and_minus_one_are_handled);
    ADD_TEST(the_base_table_agrees_with_the_ladder_even_where_an_addition_is_a_doubling);
    ADD_TEST(a_hash_of_zero_counts_as_one_and_s_must_be_reduced);
    return g_test_run();
}
