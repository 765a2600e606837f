/* GOST R 34.10-2012 signatures, and VKO. */
#include "crypto/gost/signature.h"
#include "tests/unit/crypto/support.h"

typedef struct {
    EcDomain domain;
    const char *d, *e, *k, *r, *s;
} Example;

/* GOST R 34.10-2012, annex A. */
static Example examples[] = {
    {
        .domain =
            {
                .p = "8000000000000000000000000000000000000000000000000000000000000431",
                .a = "7",
                .b = "5fbff498aa938ce739b8e022fbafef40563f6e6a3472fc2a514c0ce9dae23b7e",
                .q = "8000000000000000000000000000000150fe8a1892976154c59cfc193accf5b3",
                .x = "2",
                .y = "08e2a8a0e65147d4bd6316030e16d19c85c97f0a9ca267122b96abbcea7e8fc8",
                .cofactor = 1,
            },
        .d = "7a929ade789bb9be10ed359dd39a72c11b60961f49397eee1d19ce9891ec3b28",
        .e = "2dfbc1b372d89a1188c09c52e0eec61fce52032ab1022e8e67ece6672b043ee5",
        .k = "77105c9b20bcd3122823c8cf6fcc7b956de33814e95b7fe64fed924594dceab3",
        .r = "41aa28d2f1ab148280cd9ed56feda41974053554a42767b83ad043fd39dc0493",
        .s = "01456c64ba4642a1653c235a98a60249bcd6d3f746b631df928014f6c5bf9c40",
    },
    {
        .domain =
            {
                .p = "4531acd1fe0023c7550d267b6b2fee80922b14b2ffb90f04d4eb7c09b5d2d15d"
                     "f1d852741af4704a0458047"
                     "e80e4546d35b8336fac224dd81664bbf528be6373",
                .a = "7",
                .b = "1cff0806a31116da29d8cfa54e57eb748bc5f377e49400fdd788b649eca1ac43"
                     "61834013b2ad7322480a89c"
                     "a58e0cf74bc9e540c2add6897fad0a3084f302adc",
                .q = "4531acd1fe0023c7550d267b6b2fee80922b14b2ffb90f04d4eb7c09b5d2d15d"
                     "a82f2d7ecb1dbac719905c5"
                     "eecc423f1d86e25edbe23c595d644aaf187e6e6df",
                .x = "24d19cc64572ee30f396bf6ebbfd7a6c5213b3b3d7057cc825f91093a68cd762"
                     "fd60611262cd838dc6b60aa"
                     "7eee804e28bc849977fac33b4b530f1b120248a9a",
                .y = "2bb312a43bd2ce6e0d020613c857acddcfbf061e91e5f2c3f32447c259f39b2c"
                     "83ab156d77f1496bf7eb335"
                     "1e1ee4e43dc1a18b91b24640b6dbb92cb1add371e",
                .cofactor = 1,
            },
        .d = "0ba6048aadae241ba40936d47756d7c93091a0e8514669700ee7508e508b1020"
             "72e8123b2200a0563322dad2827e271"
             "4a2636b7bfd18aadfc62967821fa18dd4",
        .e = "3754f3cfacc9e0615c4f4a7c4d8dab531b09b6f9c170c533a71d147035b0c591"
             "7184ee536593f4414339976c647c5d5"
             "a407adedb1d560c4fc6777d2972075b8c",
        .k = "0359e7f4b1410feacc570456c6801496946312120b39d019d455986e364f3658"
             "86748ed7a44b3e79443400601184228"
             "6212273a6d14cf70ea3af71bb1ae679f1",
        .r = "2f86fa60a081091a23dd795e1e3c689ee512a3c82ee0dcc2643c78eea8fcacd3"
             "5492558486b20f1c9ec197c90699850"
             "260c93bcbcd9c5c3317e19344e173ae36",
        .s = "1081b394696ffe8e6585e7a9362d26b6325f56778aadbc081c0bfbe933d52ff5"
             "823ce288e8c4f362526080df7f70ce4"
             "06a6eeb1f56919cb92a9853bde73e5b4a",
    },
};

static EcElement scalar(const EcCurve *curve, const char *hex)
{
    EcElement value;

    g_assert_true(ec_field_from_hex(&curve->q, &value, hex));
    return value;
}

static void test_signatures_are_those_of_the_standard(void)
{
    for (Example *example = examples; example < examples + G_N_ELEMENTS(examples); example++) {
        const EcCurve *curve = ec_curve_get(&example->domain);
        EcElement d = scalar(curve, example->d), e = scalar(curve, example->e), k = scalar(curve, example->k);
        uint8_t hash[64], signature[128];
        EcPoint key;

        ec_field_encode(&curve->q, hash, &e);
        g_assert_true(gost_sign(curve, &d, &k, hash, signature));
        assert_hex(signature, curve->q.bytes, example->s);
        assert_hex(signature + curve->q.bytes, curve->q.bytes, example->r);
        ec_multiply_base(curve, &key, &d);
        g_assert_true(gost_verify(curve, &key, hash, signature));
        hash[0] ^= 1;
        g_assert_false(gost_verify(curve, &key, hash, signature));
    }
}

static void test_hash_of_zero_counts_as_one(void)
{
    const EcCurve *curve = ec_curve_get(&examples[0].domain);
    EcElement d = scalar(curve, examples[0].d), k = scalar(curve, examples[0].k);
    uint8_t zero[32] = {0}, one[32] = {1}, first[64], second[64];

    g_assert_true(gost_sign(curve, &d, &k, zero, first));
    g_assert_true(gost_sign(curve, &d, &k, one, second));
    g_assert_cmpmem(first, sizeof first, second, sizeof second);
}

/* The key is chosen so that r d + k e = 0: only the range check can refuse the signature. */
static void test_s_of_zero_is_neither_made_nor_accepted(void)
{
    const EcCurve *curve = ec_curve_get(&examples[0].domain);
    EcElement d = scalar(curve, examples[0].r), k = scalar(curve, examples[0].k);
    uint8_t hash[32] = {1}, signature[64];
    EcPoint key;

    ec_field_invert(&curve->q, &d, &d);
    ec_field_mul(&curve->q, &d, &d, &k);
    ec_field_negate(&curve->q, &d, &d);
    g_assert_false(gost_sign(curve, &d, &k, hash, signature));
    assert_hex(signature + 32, 32, examples[0].r);
    ec_multiply_base(curve, &key, &d);
    g_assert_false(gost_verify(curve, &key, hash, signature));
}

/* On this curve q is small enough for r + q and s + q to fit. */
static void test_r_or_s_out_of_range_is_refused(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, "tc26-256-a");
    g_autoptr(GByteArray) message = counting(0, 10);
    g_autoptr(BIGNUM) q = NULL;

    g_assert_true(BN_hex2bn(&q, "400000000000000000000000000000000fd8cddfc87b6635c115af556c360c67"));
    for (int offset = 0; offset < 64; offset += 32) {
        g_autoptr(GByteArray) signature = sign_message(key, message);
        g_autoptr(BIGNUM) half = BN_bin2bn(signature->data + offset, 32, NULL);

        g_assert_true(verifies(key, message, signature));
        g_assert_true(BN_add(half, half, q));
        g_assert_cmpint(BN_bn2binpad(half, signature->data + offset, 32), ==, 32);
        g_assert_false(verifies(key, message, signature));
        memset(signature->data + offset, 0, 32);
        g_assert_false(verifies(key, message, signature));
    }
}

static void test_signature_is_fresh_and_fits_only_its_key_and_message(const void *data)
{
    const Group *group = data;
    g_autoptr(EVP_PKEY) key = generate_key(group->type, group->name);
    g_autoptr(EVP_PKEY) other = generate_key(group->type, group->name);
    g_autoptr(GByteArray) message = counting(0, 100);
    g_autoptr(GByteArray) changed = counting(1, 100);
    g_autoptr(GByteArray) signature = sign_message(key, message);
    g_autoptr(GByteArray) again = sign_message(key, message);

    g_assert_true(verifies(key, message, signature));
    g_assert_cmpint(memcmp(signature->data, again->data, signature->len), !=, 0);
    g_assert_false(verifies(other, message, signature));
    g_assert_false(verifies(key, changed, signature));
    g_assert_false(verifies(key, message, g_byte_array_append(signature, message->data, 1)));
}

static void test_finished_hash_is_signed_like_its_message(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, NULL);
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    g_autoptr(GByteArray) message = counting(0, 100);
    g_autoptr(GByteArray) signature = counting(0, 64);
    uint8_t hash[64] = {0};
    size_t size = signature->len;

    g_assert_true(EVP_Q_digest(NULL, GOST_STREEBOG_256, NULL, message->data, message->len, hash, NULL));
    g_assert_cmpint(EVP_PKEY_sign_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_CTX_set_signature_md(context, EVP_get_digestbyname(GOST_STREEBOG_256)), ==, 1);
    g_assert_cmpint(EVP_PKEY_sign(context, signature->data, &size, hash, 32), ==, 1);
    g_assert_true(verifies(key, message, signature));
    g_assert_cmpint(EVP_PKEY_verify_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_verify(context, signature->data, size, hash, 32), ==, 1);
    g_assert_cmpint(EVP_PKEY_verify(context, signature->data, size, hash, 64), !=, 1);
    assert_error_mentions("a hash of 64 bytes");
}

static void test_other_digests_are_refused(void)
{
    static const char *const digests[] = {"SHA256", GOST_STREEBOG_512};
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, NULL);

    for (size_t i = 0; i < G_N_ELEMENTS(digests); i++) {
        g_autoptr(EVP_MD_CTX) signing = EVP_MD_CTX_new();
        g_autoptr(EVP_MD_CTX) verifying = EVP_MD_CTX_new();

        g_assert_cmpint(EVP_DigestSignInit_ex(signing, NULL, digests[i], NULL, NULL, key, NULL), !=, 1);
        assert_error_mentions("does not go with a key");
        g_assert_cmpint(EVP_DigestVerifyInit_ex(verifying, NULL, digests[i], NULL, NULL, key, NULL), !=, 1);
        assert_error_mentions("does not go with a key");
    }
}

static void test_vko_gives_the_answers_of_rfc_7836(void)
{
    g_autoptr(GByteArray) d = from_hex("c990ecd972fce84ec4db022778f50fcac726f46708384b8d458304962d7147f8c2db4"
                                       "1cef22c90b102f2968404f9b9be6d47c79692d81826b32b8daca43cb667");
    g_autoptr(GByteArray) point =
        from_hex("192fe183b9713a077253c72c8735de2ea42a3dbc66ea317838b65fa32523cd5e"
                 "fca974eda7c863f4954d1147f1f"
                 "2b25c395fce1c129175e876d132e94ed5a65104883b414c9b592ec4dc84826f0"
                 "7d0b6d9006dda176ce48c391e3f"
                 "97d102e03bb598bf132a228a45f7201aba08fc524a2d77e43a362ab022ad4028f75bde3b79");
    g_autoptr(GByteArray) ukm = from_hex("1d80603c8544c727");
    g_autoptr(EVP_PKEY) key = import_key(GOST_KEY_512, "tc26-512-a", "priv", d);
    g_autoptr(EVP_PKEY) peer = import_key(GOST_KEY_512, "1.2.643.7.1.2.1.2.1", "pub", point);
    g_autoptr(GByteArray) short_kek = agree(key, peer, ukm, NULL);
    g_autoptr(GByteArray) long_kek = agree(key, peer, ukm, GOST_STREEBOG_512);

    assert_hex(short_kek->data, short_kek->len,
               "c9a9a77320e2cc559ed72dce6f47e2192ccea95fa648670582c054c0ef36c221");
    assert_hex(long_kek->data, long_kek->len,
               "79f002a96940ce7bde3259a52e015297adaad84597a0d205b50e3e1719f97bfa"
               "7ee1d2661fa9979a5aa235b558a7e"
               "6d9f88f982dd63fc35a8ec0dd5e242d3bdf");
}

static void test_vko_counts_a_ukm_of_zero_as_one(const void *data)
{
    const Group *group = data;
    g_autoptr(EVP_PKEY) alice = generate_key(group->type, group->name);
    g_autoptr(EVP_PKEY) bob = generate_key(group->type, group->name);
    g_autoptr(GByteArray) zero = from_hex("0000000000000000");
    g_autoptr(GByteArray) one = from_hex("01");
    g_autoptr(GByteArray) first = agree(alice, bob, zero, NULL);
    g_autoptr(GByteArray) second = agree(bob, alice, one, NULL);

    g_assert_cmpmem(first->data, first->len, second->data, second->len);
}

static void test_vko_refuses_what_does_not_fit(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, "cryptopro-a");
    g_autoptr(EVP_PKEY) same_curve = generate_key(GOST_KEY_256, "tc26-256-b");
    g_autoptr(EVP_PKEY) other_curve = generate_key(GOST_KEY_256, "cryptopro-b");
    g_autoptr(GByteArray) ukm = counting(0, 64);
    g_autoptr(GByteArray) long_ukm = counting(0, 65);
    g_autoptr(GByteArray) q = from_hex("93b861b7091b844500d15a997010616cffffffffffffffffffffffffffffffff");
    g_autoptr(GByteArray) kek = agree(key, same_curve, ukm, NULL);

    g_assert_nonnull(kek);
    g_assert_null(agree(key, other_curve, ukm, NULL));
    assert_error_mentions("is on cryptopro-b");
    g_assert_null(agree(key, same_curve, NULL, NULL));
    assert_error_mentions("needs a UKM");
    g_assert_null(agree(key, same_curve, long_ukm, NULL));
    assert_error_mentions("1 to 64 octets");
    g_assert_null(agree(key, same_curve, q, NULL));
    assert_error_mentions("multiple of the group's order");
    g_assert_null(agree(key, same_curve, ukm, "SHA256"));
    assert_error_mentions("takes Streebog");
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(signatures_are_those_of_the_standard);
    ADD_TEST(hash_of_zero_counts_as_one);
    ADD_TEST(s_of_zero_is_neither_made_nor_accepted);
    ADD_TEST(r_or_s_out_of_range_is_refused);
    ADD_GROUP_TEST(signature_is_fresh_and_fits_only_its_key_and_message);
    ADD_TEST(finished_hash_is_signed_like_its_message);
    ADD_TEST(other_digests_are_refused);
    ADD_TEST(vko_gives_the_answers_of_rfc_7836);
    ADD_GROUP_TEST(vko_counts_a_ukm_of_zero_as_one);
    ADD_TEST(vko_refuses_what_does_not_fit);
    return g_test_run();
}
