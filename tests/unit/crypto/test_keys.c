/* Keys in their encodings, and in OpenSSL's X.509 code. */
#include "tests/unit/crypto/support.h"

#include <openssl/encoder.h>
#include <openssl/pem.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_CRL, X509_CRL_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_STORE, X509_STORE_free)

/* One key on CryptoPro-A. Its parameters do not name the digest. */
static const char public_der[] = "305c301506082a85030701010101300906072a8503020223010343000440e773"
                                 "4fad110e89dbf2452865345b6ddf2767545462598bba017356762f51729ed6cd"
                                 "1ba7a880ad3fdd78e399bd77b452c66be83126a2f11cffacf2684457d426";
static const char *const private_forms[] = {
    /* Not wrapped, although it begins like an OCTET STRING of the right length. */
    ("303c020100301506082a85030701010101300906072a8503020223010420041e"
     "65224a58b791df6af1d8303e61cdc4bb86c3d1c427103c344c4189eb2f9e"),
    /* Under two masks. */
    ("307c020100301506082a85030701010101300906072a8503020223010460d88d"
     "941b984b5d0aef0af4ee2a9b7e22b115f69e6799309dec918c26ba06451f7bd5"
     "d47e446fcec2a3d811736110e5781bcccea696762e6116c6e9c996ccdf1a8c2e"
     "0718822ce47ca8c74107e66cb0e4b2b3f4d58d82ca6386d2c96e3b87c04d"),
    /* In an OCTET STRING. */
    ("303e020100301506082a85030701010101300906072a85030202230104220420"
     "041e65224a58b791df6af1d8303e61cdc4bb86c3d1c427103c344c4189eb2f9e"),
    /* In an INTEGER. */
    ("303f020100301506082a85030701010101300906072a85030202230104230221"
     "009e2feb89414c343c1027c4d1c386bbc4cd613e30d8f16adf91b7584a22651e"
     "04"),
    /* Under the OID of the key agreement. */
    ("303c020100301506082a85030701010601300906072a8503020223010420041e"
     "65224a58b791df6af1d8303e61cdc4bb86c3d1c427103c344c4189eb2f9e"),
    /* Version 1, with the public key. */
    ("307f020101301506082a85030701010101300906072a8503020223010420041e"
     "65224a58b791df6af1d8303e61cdc4bb86c3d1c427103c344c4189eb2f9e8141"
     "00e7734fad110e89dbf2452865345b6ddf2767545462598bba017356762f5172"
     "9ed6cd1ba7a880ad3fdd78e399bd77b452c66be83126a2f11cffacf2684457d4"
     "26"),
};

static EVP_PKEY *decode_public_key(const GByteArray *der)
{
    const uint8_t *cursor = der->data;

    return d2i_PUBKEY(NULL, &cursor, der->len);
}

static GByteArray *encode_public_key(const EVP_PKEY *key)
{
    uint8_t der[256], *end = der;
    int size = i2d_PUBKEY(key, &end);

    g_assert_cmpint(size, >, 0);
    return g_byte_array_append(g_byte_array_new(), der, size);
}

static GByteArray *contents(BIO *memory)
{
    char *data = NULL;
    long size = BIO_get_mem_data(memory, &data);

    return g_byte_array_append(g_byte_array_new(), (uint8_t *)data, size);
}

static void test_every_pkcs8_form_gives_the_same_key(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(private_forms); i++) {
        g_autoptr(GByteArray) der = from_hex(private_forms[i]);
        g_autoptr(EVP_PKEY) key = decode_private_key(der, NULL);
        g_autoptr(GByteArray) spki = encode_public_key(key);
        g_autoptr(BIO) memory = BIO_new(BIO_s_mem());

        assert_hex(spki->data, spki->len, public_der);
        g_assert_true(i2d_PKCS8PrivateKey_bio(memory, key, NULL, NULL, 0, NULL, NULL));
        g_autoptr(GByteArray) written = contents(memory);
        assert_hex(written->data, written->len, private_forms[0]);
    }
}

/* OpenSSL 3.0's PKCS8_PRIV_KEY_INFO has no place for the public key that the last form carries. */
static void test_parsed_pkcs8_converts_to_a_key(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(private_forms) - 1; i++) {
        g_autoptr(GByteArray) der = from_hex(private_forms[i]);
        const uint8_t *cursor = der->data;
        g_autoptr(PKCS8_PRIV_KEY_INFO) info = d2i_PKCS8_PRIV_KEY_INFO(NULL, &cursor, der->len);
        g_autoptr(EVP_PKEY) key = EVP_PKCS82PKEY(info);
        g_autoptr(GByteArray) spki = encode_public_key(key);

        assert_hex(spki->data, spki->len, public_der);
    }
}

static void test_damaged_public_keys_are_refused(void)
{
    g_autoptr(GByteArray) der = from_hex(public_der);
    g_autoptr(EVP_PKEY) whole = decode_public_key(der);

    g_assert_true(EVP_PKEY_is_a(whole, GOST_KEY_256));
    for (size_t at = 0; at < der->len; at++) {
        g_assert_null(decode_public_key(&(GByteArray){der->data, at}));
        der->data[at] ^= 0x41;
        g_assert_null(decode_public_key(der));
        der->data[at] ^= 0x41;
    }
}

static void test_truncated_private_keys_are_refused(void)
{
    g_autoptr(GByteArray) der = from_hex(private_forms[0]);

    while (der->len > 2) {
        g_byte_array_set_size(der, der->len - 1);
        der->data[1]--;
        g_assert_null(decode_private_key(der, NULL));
    }
}

static void assert_refused(const char *group, const char *part, const char *hex, const char *reason)
{
    g_autoptr(GByteArray) octets = from_hex(hex);

    ERR_clear_error();
    g_assert_null(import_key(GOST_KEY_256, group, part, octets));
    assert_error_mentions(reason);
}

#define ZERO "0000000000000000000000000000000000000000000000000000000000000000"

static void test_invalid_keys_are_refused_with_the_reason(void)
{
    assert_refused("cryptopro-a", "pub", ZERO ZERO, "not a point");
    /* The base point, with p added to x. */
    assert_refused("cryptopro-a", "pub",
                   "98fdffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "141e9f9e9cc9ac22b1e323df2d4f2935762b3f455a50df27da9c98e071e4918d",
                   "not a point");
    /* The point of order two. */
    assert_refused("tc26-256-a", "pub",
                   "aa4aa1e7dc7530a67ec42a195cfe448758d978d4444b978e15ff95f573fe0001" ZERO, "not a point");
    assert_refused("cryptopro-a", "pub", ZERO, "must be 64 octets");
    assert_refused("cryptopro-a", "priv", ZERO, "out of range");
    assert_refused("cryptopro-a", "priv", "93b861b7091b844500d15a997010616cffffffffffffffffffffffffffffffff",
                   "out of range");
    assert_refused("tc26-512-a", "priv", ZERO, "no parameter set tc26-512-a");
}

static void test_exported_pair_is_imported_unless_its_halves_differ(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_512, "tc26-512-c");
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, GOST_KEY_512, NULL);
    g_autoptr(EVP_PKEY) imported = NULL;
    g_autoptr(EVP_PKEY) refused = NULL;
    OSSL_PARAM *params = NULL;

    g_assert_cmpint(EVP_PKEY_todata(key, EVP_PKEY_KEYPAIR, &params), ==, 1);
    g_assert_cmpint(EVP_PKEY_fromdata_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_fromdata(context, &imported, EVP_PKEY_KEYPAIR, params), ==, 1);
    g_assert_cmpint(EVP_PKEY_eq(imported, key), ==, 1);
    *(uint8_t *)OSSL_PARAM_locate(params, "priv")->data ^= 1;
    g_assert_cmpint(EVP_PKEY_fromdata(context, &refused, EVP_PKEY_KEYPAIR, params), !=, 1);
    assert_error_mentions("does not belong");
    OSSL_PARAM_free(params);
}

static void test_generated_key_names_its_digest(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, NULL);
    g_autoptr(GByteArray) spki = encode_public_key(key);
    char digest[40];

    assert_hex(spki->data, spki->len - 64,
               "3066301f06082a85030701010101301306072a85030202240006082a850307010102020343000440");
    g_assert_cmpint(EVP_PKEY_get_default_digest_name(key, digest, sizeof digest), ==, 2);
    g_assert_cmpstr(digest, ==, GOST_STREEBOG_256);
}

static void test_key_from_a_template_keeps_its_parameter_bytes(void)
{
    g_autoptr(GByteArray) der = from_hex(public_der);
    g_autoptr(EVP_PKEY) template = decode_public_key(der);
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, template, NULL);
    g_autoptr(EVP_PKEY) key = NULL;

    g_assert_cmpint(EVP_PKEY_keygen_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_generate(context, &key), ==, 1);
    g_autoptr(GByteArray) spki = encode_public_key(key);
    g_assert_cmpmem(spki->data, spki->len - 64, der->data, der->len - 64);
    g_assert_cmpint(EVP_PKEY_eq(key, template), ==, 0);
}

static void test_keys_are_equal_across_names_of_one_curve(void)
{
    g_autoptr(GByteArray) d = counting(1, 32);
    g_autoptr(EVP_PKEY) key = import_key(GOST_KEY_256, "cryptopro-a", "priv", d);
    g_autoptr(EVP_PKEY) alias = import_key(GOST_KEY_256, "TC26-256-B", "priv", d);
    g_autoptr(EVP_PKEY) other = import_key(GOST_KEY_256, "cryptopro-b", "priv", d);
    g_autoptr(EVP_PKEY) copy = EVP_PKEY_dup(key);

    g_assert_cmpint(EVP_PKEY_eq(copy, alias), ==, 1);
    g_assert_cmpint(EVP_PKEY_eq(key, other), ==, 0);
    g_assert_cmpint(EVP_PKEY_parameters_eq(key, other), ==, 0);
}

static void test_public_key_cannot_stand_in_for_a_private_one(void)
{
    g_autoptr(GByteArray) der = from_hex(public_der);
    g_autoptr(EVP_PKEY) key = decode_public_key(der);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(BIO) memory = BIO_new(BIO_s_mem());
    uint8_t signature[64];
    size_t size = sizeof signature;

    g_assert_false(EVP_DigestSignInit(context, NULL, NULL, NULL, key) == 1
                   && EVP_DigestSign(context, signature, &size, der->data, der->len) == 1);
    assert_error_mentions("needs a private key");
    g_assert_false(PEM_write_bio_PKCS8PrivateKey(memory, key, NULL, NULL, 0, NULL, NULL));
    g_assert_null(decode_private_key(der, NULL));
}

static void test_key_written_with_a_password_opens_only_with_it(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_512, NULL);
    g_autoptr(BIO) memory = BIO_new(BIO_s_mem());

    g_assert_true(PEM_write_bio_PKCS8PrivateKey(memory, key, EVP_aes_256_cbc(), "secret", 6, NULL, NULL));
    g_autoptr(GByteArray) pem = contents(memory);
    g_autoptr(EVP_PKEY) opened = decode_private_key(pem, "secret");
    g_assert_cmpint(EVP_PKEY_eq(key, opened), ==, 1);
    g_assert_null(decode_private_key(pem, "Secret"));
}

static void test_unknown_cipher_does_not_leave_the_key_bare(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, NULL);
    g_autoptr(BIO) memory = BIO_new(BIO_s_mem());
    OSSL_ENCODER_CTX *encoder =
        OSSL_ENCODER_CTX_new_for_pkey(key, EVP_PKEY_KEYPAIR, "PEM", "PrivateKeyInfo", NULL);

    g_assert_false(OSSL_ENCODER_CTX_set_cipher(encoder, "no-such-cipher", NULL));
    g_assert_false(OSSL_ENCODER_to_bio(encoder, memory));
    g_assert_cmpint(BIO_pending(memory), ==, 0);
    OSSL_ENCODER_CTX_free(encoder);
}

static void test_keys_of_the_default_provider_still_decode(void)
{
    g_autoptr(EVP_PKEY) key = generate_key("EC", "P-256");
    g_autoptr(BIO) memory = BIO_new(BIO_s_mem());

    g_assert_true(i2d_PKCS8PrivateKey_bio(memory, key, NULL, NULL, 0, NULL, NULL));
    g_autoptr(GByteArray) der = contents(memory);
    g_autoptr(EVP_PKEY) decoded = decode_private_key(der, NULL);
    g_assert_cmpint(EVP_PKEY_eq(key, decoded), ==, 1);
}

static X509_CRL *make_crl(X509 *ca, EVP_PKEY *signer, X509 *revoked)
{
    X509_CRL *crl = X509_CRL_new();

    g_assert_true(X509_CRL_set_issuer_name(crl, X509_get_subject_name(ca)));
    g_assert_true(X509_CRL_set1_lastUpdate(crl, X509_get0_notBefore(ca)));
    g_assert_true(X509_CRL_set1_nextUpdate(crl, X509_get0_notAfter(ca)));
    if (revoked) {
        X509_REVOKED *entry = X509_REVOKED_new();

        g_assert_true(X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(revoked)));
        g_assert_true(X509_REVOKED_set_revocationDate(entry, X509_getm_notBefore(ca)));
        g_assert_true(X509_CRL_add0_revoked(crl, entry));
    }
    g_assert_cmpint(X509_CRL_sign(crl, signer, NULL), >, 0);
    return crl;
}

/* Checks a copy that has been through DER. Frees the CRL. */
static int verdict(X509 *cert, X509 *ca, X509_CRL *crl)
{
    g_autoptr(X509_STORE) store = X509_STORE_new();
    g_autoptr(X509) parsed = X509_dup(cert);
    g_autoptr(X509_STORE_CTX) context = X509_STORE_CTX_new();

    g_assert_true(X509_STORE_add_cert(store, ca) && X509_STORE_add_crl(store, crl));
    X509_CRL_free(crl);
    g_assert_true(X509_STORE_CTX_init(context, store, parsed, NULL));
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CHECK_SS_SIGNATURE);
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context), 2);
    bool passed = X509_verify_cert(context) == 1;
    g_assert_cmpint(passed, ==, X509_STORE_CTX_get_error(context) == X509_V_OK);
    return X509_STORE_CTX_get_error(context);
}

static void test_chains_and_crls_are_checked_at_auth_level_2(const void *data)
{
    const Group *group = data;
    g_autoptr(EVP_PKEY) ca_key = generate_key(group->type, group->name);
    g_autoptr(EVP_PKEY) key = generate_key(group->type, group->name);
    g_autoptr(X509) ca = issue("CA", ca_key, NULL, NULL);
    g_autoptr(X509) cert = issue("Alice", key, ca, ca_key);
    g_autoptr(X509) forged = issue("Alice", key, ca, key);

    g_assert_true(X509_check_private_key(cert, key));
    g_assert_false(X509_check_private_key(cert, ca_key));
    g_assert_cmpint(verdict(cert, ca, make_crl(ca, ca_key, NULL)), ==, X509_V_OK);
    g_assert_cmpint(verdict(cert, ca, make_crl(ca, ca_key, cert)), ==, X509_V_ERR_CERT_REVOKED);
    g_assert_cmpint(verdict(cert, ca, make_crl(ca, key, NULL)), ==, X509_V_ERR_CRL_SIGNATURE_FAILURE);
    g_assert_cmpint(verdict(forged, ca, make_crl(ca, ca_key, NULL)), ==, X509_V_ERR_CERT_SIGNATURE_FAILURE);
}

static void test_request_verifies_only_under_its_key(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_512, NULL);
    g_autoptr(EVP_PKEY) other = generate_key(GOST_KEY_512, NULL);
    g_autoptr(X509_REQ) request = X509_REQ_new();

    g_assert_true(X509_REQ_set_pubkey(request, key));
    g_assert_cmpint(X509_REQ_sign(request, key, NULL), >, 0);
    g_autoptr(X509_REQ) parsed = X509_REQ_dup(request);
    g_assert_cmpint(X509_REQ_get_signature_nid(parsed), ==, NID_id_tc26_signwithdigest_gost3410_2012_512);
    g_assert_cmpint(X509_REQ_verify(parsed, X509_REQ_get0_pubkey(parsed)), ==, 1);
    g_assert_cmpint(X509_REQ_verify(parsed, other), ==, 0);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(every_pkcs8_form_gives_the_same_key);
    ADD_TEST(parsed_pkcs8_converts_to_a_key);
    ADD_TEST(damaged_public_keys_are_refused);
    ADD_TEST(truncated_private_keys_are_refused);
    ADD_TEST(invalid_keys_are_refused_with_the_reason);
    ADD_TEST(exported_pair_is_imported_unless_its_halves_differ);
    ADD_TEST(generated_key_names_its_digest);
    ADD_TEST(key_from_a_template_keeps_its_parameter_bytes);
    ADD_TEST(keys_are_equal_across_names_of_one_curve);
    ADD_TEST(public_key_cannot_stand_in_for_a_private_one);
    ADD_TEST(key_written_with_a_password_opens_only_with_it);
    ADD_TEST(unknown_cipher_does_not_leave_the_key_bare);
    ADD_TEST(keys_of_the_default_provider_still_decode);
    ADD_GROUP_TEST(chains_and_crls_are_checked_at_auth_level_2);
    ADD_TEST(request_verifies_only_under_its_key);
    return g_test_run();
}
