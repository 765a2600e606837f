/* DSTU 4145 through EVP and X.509: the forms of keys, signatures and agreement. */
#include "crypto/dstu/dstu.h"
#include "crypto/provider/der.h"
#include "tests/unit/crypto/support.h"

#include <openssl/ocsp.h>

#define LITTLE DSTU_ARC "3.1.1"
#define BIG DSTU_ARC "3.1.1.1.1"
#define KUPYNA DSTU_ARC "3.6.1.1"

#define NAMED_257 "060d2a862402010101010301010206"
#define EXPLICIT_257                                                                                         \
    "307530070202010102010c020100042110bee3db6aea9e1f86578c45c12594ff942394a7d738f9187e651501"               \
    "7294f4ce01022100800000000000000000000000000000006759213af182e987d3e17714907d470d0421b60f"               \
    "d2d8dce8a93423c6101bca91c47a007e6c300b26cd556c9b0e7d20ef292a00"
#define EXPLICIT_163_BIG                                                                                     \
    "3059300f020200a33009020103020106020107020101041505ff6108462a2dc8210ab403925e638a19c1455d"               \
    "2102150400000000000000000002bec12be2262d39bcf14d041502e2f85f5dd74ce983a5c4237229daf8a3f3"               \
    "5823be"
#define DKE_1                                                                                                \
    "a9d6eb45f13c708280c4967b231f5eadf658eba4c037291d38d96bf025ca4e17f8e9720dc615b43a28975f0b"               \
    "c1dea36438b564ea2c179fd0123e6db8fac57904"
#define DKE_2                                                                                                \
    "e937f4cb6ad10582adc76e81f3b409524b1f92ec6a87350d451c7e92afbd0863cb39f04572ed1a86873a96e5"               \
    "d04c12fbf0e68d59a31c4b7243ed502b1a769f8c"

/* Keys on which Bouncy Castle 1.72 and UAPKI 2.0.16 agree, little-endian. */
#define D_257 "380f15e480c4fddaf82408a26081d5bee425c422d932b49e90d7ebd7c6628f37"
#define POINT_257 "530a52bab872300f6dd893fa0b7a5f05922d0f7e8ba0297a3f89187b64ba0c0400"
#define D_163 "ed5fb0359152d8178faaa3262526a6398174b86501"
#define POINT_163 "cdb40877c41da93a9682ec35dd49244b9ac52ab206"

static void write_hex(DerWriter *out, const char *hex)
{
    g_autoptr(GByteArray) bytes = from_hex(hex);

    der_write_raw(out, bytes->data, bytes->len);
}

static void write_element(DerWriter *out, uint8_t tag, const char *hex)
{
    size_t start = out->size;

    write_hex(out, hex);
    der_enclose(out, start, tag);
}

/* Decodes a PKCS#8 made of these parts. NULL if it is refused. */
static EVP_PKEY *load(const char *oid, const char *parameters, const char *d, const char *attributes)
{
    DerWriter der = {0};

    write_hex(&der, "020100");
    der_write_oid(&der, oid);
    write_element(&der, DER_SEQUENCE, parameters);
    der_enclose(&der, 3, DER_SEQUENCE);
    write_element(&der, DER_OCTET_STRING, d);
    write_hex(&der, attributes);
    der_enclose(&der, 0, DER_SEQUENCE);
    return decode_private_key(&(GByteArray){der.data, der.size}, NULL);
}

static void assert_octets(EVP_PKEY *key, const char *name, const char *expected)
{
    uint8_t value[DSTU_DKE_SIZE];
    size_t size;

    g_assert_true(EVP_PKEY_get_octet_string_param(key, name, value, sizeof value, &size));
    assert_hex(value, size, expected);
}

static void assert_spki(EVP_PKEY *key, const char *expected)
{
    uint8_t der[512], *end = der;
    const uint8_t *cursor = der;
    int size = i2d_PUBKEY(key, &end);

    assert_hex(der, size, expected);
    g_autoptr(EVP_PKEY) again = d2i_PUBKEY(NULL, &cursor, size);
    g_assert_cmpint(EVP_PKEY_eq(key, again), ==, 1);
}

static void test_every_form_of_a_private_key_gives_its_point(void)
{
    static const char *const forms[][5] = {
        {LITTLE, NAMED_257, D_257, "", POINT_257},
        {LITTLE, EXPLICIT_257 "0440" DKE_1, D_257, "", POINT_257},
        {KUPYNA, EXPLICIT_257, D_257 "0000000000000000", "", POINT_257},
        {LITTLE, NAMED_257, D_257,
         "a00b300906035504033102"
         "0500",
         POINT_257},
        {BIG, EXPLICIT_163_BIG, D_163, "", POINT_163},
        {LITTLE, NAMED_257, "01", "",
         "b70fd2d8dce8a93423c6101bca91c47a007e6c300b26cd556c9b0e7d20ef292a00"}, /* -G */
    };

    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        g_autoptr(EVP_PKEY) key = load(forms[i][0], forms[i][1], forms[i][2], forms[i][3]);

        g_assert_true(EVP_PKEY_is_a(key, DSTU_KEY));
        assert_octets(key, "pub", forms[i][4]);
        assert_octets(key, DSTU_PARAM_DKE, DKE_1);
    }
}

static void test_unusable_keys_are_refused_with_the_reason(void)
{
    static const char *const forms[][4] = {
        {LITTLE, NAMED_257, "00", "out of range"},
        {LITTLE, NAMED_257, "0d477d901477e1d387e982f13a21596700000000000000000000000000000080",
         "out of range"},
        {LITTLE, NAMED_257, D_257 "0001", "malformed"},
        {LITTLE, "", D_257, "malformed"},
        {LITTLE, NAMED_257 "040100", D_257, "malformed"},
        {LITTLE, "060d2a86240201010101030101020a", D_257, "no parameter set"},
        {BIG, EXPLICIT_257, D_257, "none of the named curves"},
        {LITTLE, "30063004020200ad", D_163, "normal basis"},
        {DSTU_ARC "3.1.2", "060d2a862402010101010301020200", D_163, "normal basis"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        g_assert_null(load(forms[i][0], forms[i][1], forms[i][2], ""));
        assert_error_mentions(forms[i][3]);
    }
    /* These expand to x = 0 only where a is 0. On the other curves they stand for x = 1. */
    g_autoptr(GByteArray) order_two = from_hex("01000000000000000000000000000000000000000000");
    for (int bit = 0; bit < 2; bit++, order_two->data[0] ^= 1) {
        g_assert_null(import_key(DSTU_KEY, DSTU_CURVE(173), "pub", order_two));
        assert_error_mentions("not a point");
    }
}

static void test_an_explicit_curve_must_match_in_every_byte(void)
{
    char parameters[] = EXPLICIT_163_BIG;

    for (size_t i = 1; i < sizeof parameters - 1; i += 2) {
        char digit = parameters[i];

        parameters[i] = digit == '0' ? '1' : '0';
        g_assert_null(load(BIG, parameters, D_163, ""));
        parameters[i] = digit;
    }
    ERR_clear_error();
}

static bool verifies_abc(EVP_PKEY *key, const char *digest, const char *hex)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GByteArray) value = from_hex(hex);

    g_assert_cmpint(EVP_DigestVerifyInit_ex(context, NULL, digest, NULL, NULL, key, NULL), ==, 1);
    bool valid = EVP_DigestVerify(context, value->data, value->len, (const uint8_t *)"abc", 3) == 1;
    ERR_clear_error();
    return valid;
}

/* Made by Bouncy Castle 1.72, whose key has a bare curve OID and an ECPrivateKey. */
static void test_a_key_and_both_signatures_of_bouncy_castle_are_read(void)
{
    const char *big =
        "042a026d7aa394cac31f8cbc52482e26211948d821a797005a3e3dcc11e39053490bc31620ed9ccd22c57ed3";
    const char *little =
        "042aff4243ba2b8daee23c7036e35d3297e5e3655c790074583308dafe66c02de6c148dd30238484f0b29201";
    g_autoptr(GByteArray) der =
        from_hex("306e020100301e060d2a862402010101010301010101060d2a86240201010101030101020004493047020101"
                 "0415013bdd59d06750cdd28cfa872fc29f4de4127b0b3ca00f060d2a862402010101010301010200a11a0318"
                 "00041501608d0c58088bd4c7a76f462f2618850ef9d6a717");
    g_autoptr(EVP_PKEY) key = decode_private_key(der, NULL);

    assert_spki(key,
                "307e3062060d2a8624020101010103010101013051060d2a8624020101010103010102000440" DKE_1
                "031800041501608d0c58088bd4c7a76f462f2618850ef9d6a717");
    g_assert_true(verifies_abc(key, DSTU_HASH_BIG_ENDIAN, big));
    g_assert_true(verifies_abc(key, DSTU_HASH, little));
    g_assert_false(verifies_abc(key, DSTU_HASH, big));
    g_assert_false(verifies_abc(key, DSTU_HASH_BIG_ENDIAN, little));
}

#define R "7aaed8506bc54a7d9dbdda239a1ab8b6f4329fc5cbb7940eb85b13ed627e9401"
#define S "ee058e10676d90cab2d4df98fe8c8c61550d553836968cf9f5ae1a7ef1704569"

static void test_a_signature_of_any_even_length_is_split_in_half(void)
{
    g_autoptr(EVP_PKEY) key = load(LITTLE, NAMED_257, D_257, "");

    g_assert_true(verifies_abc(key, DSTU_HASH, "0440" R S));
    g_assert_true(verifies_abc(key, DSTU_HASH, "0444" R "0000" S "0000"));
    g_assert_false(verifies_abc(key, DSTU_HASH, "0444" R "0001" S "0000"));
    g_assert_false(verifies_abc(key, DSTU_HASH, "0441" R S "00"));
    g_assert_false(verifies_abc(key, DSTU_HASH, "0440" R S "00"));
    g_assert_false(verifies_abc(key, DSTU_HASH, R S));
    g_assert_false(verifies_abc(key, DSTU_HASH, "0400"));
    g_assert_false(verifies_abc(key, DSTU_KUPYNA_256, "0440" R S));
}

/* The hash is Bouncy Castle's of "abc" under DKE no. 2. */
static void test_a_signature_hashes_under_the_dke_of_its_key(void)
{
    g_autoptr(EVP_PKEY) key = load(LITTLE, NAMED_257 "0440" DKE_2, D_257, "");
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    g_autoptr(GByteArray) hash = from_hex("d340667f2176351e0b67a413603194e3719cc025c670a06b891f49dfa6e9bf5d");
    g_autoptr(GByteArray) message = from_hex("616263"), signature = sign_message(key, message);

    assert_octets(key, DSTU_PARAM_DKE, DKE_2);
    g_assert_cmpint(EVP_PKEY_verify_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_verify(context, signature->data, signature->len, hash->data, hash->len), ==, 1);
    g_assert_true(verifies(key, message, signature));
    g_assert_false(verifies_abc(key, DSTU_HASH, "0440" R S));
}

static void test_a_generated_key_names_its_curve_and_survives_pkcs8(void)
{
    g_autoptr(GByteArray) d = from_hex(D_257);
    g_autoptr(EVP_PKEY) known = import_key(DSTU_KEY, DSTU_CURVE(257), "priv", d);
    g_autoptr(EVP_PKEY) key = generate_key(DSTU_KEY, DSTU_CURVE(431));
    g_autoptr(PKCS8_PRIV_KEY_INFO) info = EVP_PKEY2PKCS8(key);
    g_autoptr(EVP_PKEY) again = EVP_PKCS82PKEY(info);

    assert_spki(known,
                "3081883060060b2a862402010101010301013051" NAMED_257 "0440" DKE_1 "0324000421" POINT_257);
    g_assert_cmpint(EVP_PKEY_eq(key, again), ==, 1);
    g_assert_cmpint(EVP_PKEY_eq(key, known), !=, 1);
}

/* Signs a certificate again, under an OID that EVP never writes. */
static void sign_under(X509 *cert, EVP_PKEY *key, const char *oid, const char *digest)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    const ASN1_BIT_STRING *bits;
    const X509_ALGOR *outer;
    uint8_t *tbs = NULL, value[128];
    size_t size = sizeof value;

    X509_get0_signature(&bits, &outer, cert);
    X509_ALGOR_set0((X509_ALGOR *)outer, OBJ_txt2obj(oid, 1), V_ASN1_UNDEF, NULL);
    X509_ALGOR_set0((X509_ALGOR *)X509_get0_tbs_sigalg(cert), OBJ_txt2obj(oid, 1), V_ASN1_UNDEF, NULL);
    int tbs_size = i2d_re_X509_tbs(cert, &tbs);
    g_assert_cmpint(EVP_DigestSignInit_ex(context, NULL, digest, NULL, NULL, key, NULL), ==, 1);
    g_assert_cmpint(EVP_DigestSign(context, value, &size, tbs, tbs_size), ==, 1);
    g_assert_true(ASN1_STRING_set((ASN1_STRING *)bits, value, (int)size));
    OPENSSL_free(tbs);
}

static bool chains(X509 *cert, X509 *root)
{
    g_autoptr(X509_STORE_CTX) context = X509_STORE_CTX_new();
    g_autoptr(X509) parsed = X509_dup(cert);
    X509_STORE *store = X509_STORE_new();

    g_assert_true(X509_STORE_add_cert(store, root));
    g_assert_true(X509_STORE_CTX_init(context, store, parsed, NULL));
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context), 2);
    bool valid = X509_verify_cert(context) == 1;
    X509_STORE_free(store);
    ERR_clear_error();
    return valid;
}

static void test_any_key_oid_goes_with_any_signature_oid(void)
{
    static const char *const key_oids[] = {LITTLE, BIG, KUPYNA};
    static const char *const schemes[][2] = {
        {LITTLE, DSTU_HASH},
        {BIG, DSTU_HASH_BIG_ENDIAN},
        {KUPYNA, DSTU_KUPYNA_256},
        {DSTU_ARC "3.6.2.1", DSTU_KUPYNA_384},
        {DSTU_ARC "3.6.3.1", DSTU_KUPYNA_512},
        {DSTU_ARC "3.6.1", DSTU_KUPYNA_256},
        {DSTU_ARC "3.6.2", DSTU_KUPYNA_384},
        {DSTU_ARC "3.6.3", DSTU_KUPYNA_512},
        {DSTU_ARC "3.3.1", DSTU_KUPYNA_256},
        {DSTU_ARC "3.3.2", DSTU_KUPYNA_384},
        {DSTU_ARC "3.3.3", DSTU_KUPYNA_512},
    };
    g_autoptr(EVP_PKEY) key = generate_key(DSTU_KEY, NULL);

    for (size_t i = 0; i < G_N_ELEMENTS(key_oids); i++) {
        g_autoptr(EVP_PKEY) root_key = load(key_oids[i], NAMED_257 "0440" DKE_2, D_257, "");
        g_autoptr(X509) made = issue("root", root_key, NULL, NULL), root = X509_dup(made);
        g_autoptr(X509) cert = issue("leaf", key, root, root_key);

        g_assert_true(chains(cert, root));
        for (size_t j = 0; j < G_N_ELEMENTS(schemes); j++) {
            sign_under(cert, root_key, schemes[j][0], schemes[j][1]);
            g_assert_true(chains(cert, root));
        }
        sign_under(cert, root_key, BIG, DSTU_HASH);
        g_assert_false(chains(cert, root));
        sign_under(cert, key, LITTLE, DSTU_HASH);
        g_assert_false(chains(cert, root));
    }
}

static void check_documents(X509 *root, EVP_PKEY *key, EVP_PKEY *other, const EVP_MD *digest)
{
    g_autoptr(X509_REQ) request = X509_to_X509_REQ(root, key, digest);
    X509_CRL *crl = X509_CRL_new();
    OCSP_BASICRESP *response = OCSP_BASICRESP_new();

    g_assert_cmpint(X509_REQ_verify(request, key), ==, 1);
    g_assert_cmpint(X509_REQ_verify(request, other), !=, 1);
    g_assert_true(X509_CRL_set1_lastUpdate(crl, X509_get0_notBefore(root)));
    g_assert_cmpint(X509_CRL_sign(crl, key, digest), >, 0);
    g_assert_cmpint(X509_CRL_verify(crl, key), ==, 1);
    g_assert_cmpint(X509_CRL_verify(crl, other), !=, 1);
    g_assert_true(OCSP_basic_sign(response, root, key, digest, NULL, 0));
    g_assert_cmpint(OCSP_basic_verify(response, NULL, NULL, OCSP_NOVERIFY), ==, 1);
    ((uint8_t *)ASN1_STRING_get0_data(OCSP_resp_get0_signature(response)))[5] ^= 1;
    g_assert_cmpint(OCSP_basic_verify(response, NULL, NULL, OCSP_NOVERIFY), !=, 1);
    X509_CRL_free(crl);
    OCSP_BASICRESP_free(response);
    ERR_clear_error();
}

static void test_requests_crls_and_ocsp_responses_are_signed_and_verified(void)
{
    g_autoptr(EVP_PKEY) key = load(BIG, NAMED_257, D_257, ""), other = generate_key(DSTU_KEY, NULL);
    g_autoptr(X509) root = issue("root", key, NULL, NULL);

    check_documents(root, key, other, EVP_get_digestbyname(DSTU_HASH));
    check_documents(root, key, other, EVP_get_digestbyname(DSTU_HASH_BIG_ENDIAN));
    check_documents(root, key, other, EVP_get_digestbyname(DSTU_KUPYNA_512));
}

/* From a message that UAPKI 2.0.16 encrypted. */
static void test_agreement_uses_the_cofactor_unless_told_not_to(void)
{
    const char *expected = "00c0609b9fbb3b6c179d33c489903576e9d541d125d639378047b923f204d95e81";
    g_autoptr(GByteArray) point =
        from_hex("2a5c69e25629666e0b30a084777794d5d6e44ed894d8a59f09d863413323a18301");
    g_autoptr(EVP_PKEY) peer = import_key(DSTU_KEY, DSTU_CURVE(257), "pub", point);
    g_autoptr(EVP_PKEY) key =
        load(BIG, NAMED_257, "169279c50efb4298d06fddae377fe202fd96e59970faff2b781274b5f440531d", "");
    g_autoptr(EVP_PKEY) fourfold =
        load(LITTLE, EXPLICIT_257, "5848e6153bec0b6142bf75bbdefc890bf45b9667c2e9ffafe049d0d5d2034d75", "");
    g_autoptr(EVP_PKEY) stranger = generate_key(DSTU_KEY, DSTU_CURVE(233));
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, fourfold, NULL);
    g_autoptr(GByteArray) shared = agree(key, peer, NULL, NULL), plain = counting(0, 33);
    OSSL_PARAM params[] = {OSSL_PARAM_construct_int("use-cofactor-flag", &(int){0}), OSSL_PARAM_END};
    size_t size = plain->len;

    assert_hex(shared->data, shared->len, expected);
    g_assert_cmpint(EVP_PKEY_derive_init_ex(context, params), ==, 1);
    g_assert_cmpint(EVP_PKEY_derive_set_peer(context, peer), ==, 1);
    g_assert_cmpint(EVP_PKEY_derive(context, plain->data, &size), ==, 1);
    assert_hex(plain->data, size, expected);
    g_assert_null(agree(key, stranger, NULL, NULL));
    assert_error_mentions("the peer's key is on dstu-m233");
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(every_form_of_a_private_key_gives_its_point);
    ADD_TEST(unusable_keys_are_refused_with_the_reason);
    ADD_TEST(an_explicit_curve_must_match_in_every_byte);
    ADD_TEST(a_key_and_both_signatures_of_bouncy_castle_are_read);
    ADD_TEST(a_signature_of_any_even_length_is_split_in_half);
    ADD_TEST(a_signature_hashes_under_the_dke_of_its_key);
    ADD_TEST(a_generated_key_names_its_curve_and_survives_pkcs8);
    ADD_TEST(any_key_oid_goes_with_any_signature_oid);
    ADD_TEST(requests_crls_and_ocsp_responses_are_signed_and_verified);
    ADD_TEST(agreement_uses_the_cofactor_unless_told_not_to);
    return g_test_run();
}
