#include "tests/unit/pki/fixture.h"

static void test_alternative_names_come_before_the_subject(void)
{
    shell("cert a a -subj /emailAddress=old@a.example "
          "-addext 'subjectAltName=DNS:a.example,email:Al@A.example,email:al@a.example,email:b@a.example'\n"
          "cert b b -subj /emailAddress=Old@a.example -addext subjectAltName=DNS:a.example");
    assert_list(pki_cert_addresses(cert_in("a.pem")), "al@a.example b@a.example");
    assert_list(pki_cert_addresses(cert_in("b.pem")), "old@a.example");
}

static void test_an_address_with_a_control_character_is_left_out(void)
{
    /* a@b NUL .c, and a LF @b */
    shell("cert a a -subj /emailAddress=old@a.example -addext "
          "subjectAltName=DER:300e8106614062002e638104610a4062");
    assert_list(pki_cert_addresses(cert_in("a.pem")), "");
}

static void test_names_and_serials_read_as_text(void)
{
    shell("cert a a -subj '/O=A, B/CN=Иван' -set_serial 0x0abc");
    X509 *cert = cert_in("a.pem");
    g_autofree char *label = pki_cert_label(cert), *name = pki_name_text(X509_get_subject_name(cert));
    g_autofree char *serial = pki_serial_text(X509_get0_serialNumber(cert));

    g_assert_cmpstr(label, ==, "Иван");
    g_assert_cmpstr(name, ==, "CN=Иван,O=A\\, B");
    g_assert_cmpstr(serial, ==, "0ABC");
}

static void test_only_a_whole_certificate_parses(void)
{
    shell("user a a");
    g_autoptr(GByteArray) der = g_bytes_unref_to_array(pki_cert_der(cert_in("a.pem")));
    g_autoptr(X509) cert = pki_cert_parse(der->data, der->len, NULL);
    g_autoptr(GPtrArray) certs = pki_certs_new();

    pki_certs_add(certs, cert);
    pki_certs_add(certs, cert_in("a.pem"));
    g_assert_cmpuint(certs->len, ==, 1);
    assert_refused(pki_cert_parse(der->data, der->len - 1, &error), ERROR_MALFORMED, "damaged");
    g_byte_array_append(der, (const uint8_t *)"", 1);
    assert_refused(pki_cert_parse(der->data, der->len, &error), ERROR_MALFORMED, "followed by");
}

static void test_an_unknown_key_algorithm_is_named(void)
{
    shell("ca ca ca; key a -algorithm ED25519; user a ca\n"
          "openssl x509 -in a.pem -outform DER | LC_ALL=C sed "
          "'s/\\x06\\x03\\x2b\\x65\\x70/\\x06\\x03\\x2b\\x65\\x01/' > a");
    assert_refused(pki_cert_key(cert_in("a"), &error), ERROR_UNSUPPORTED, "1.3.101.1");
    assert_refused(pki_cert_check_use(cert_in("a"), PKI_USE_SIGN, &error), ERROR_UNTRUSTED, "1.3.101.1");
}

static void test_the_dates_include_both_ends(void)
{
    shell("user a a");
    X509 *cert = cert_in("a.pem");
    int64_t first = pki_cert_not_before(cert), last = pki_cert_not_after(cert);

    g_assert_cmpint(ABS(last - first - 30 * DAY), <, 60);
    assert_passes(pki_cert_check_dates(cert, first, &error) && pki_cert_check_dates(cert, last, &error));
    assert_refused(pki_cert_check_dates(cert, first - 1, &error), ERROR_UNTRUSTED, "is not valid before 2");
    assert_refused(pki_cert_check_dates(cert, last + 1, &error), ERROR_UNTRUSTED, "expired on 2");
}

static void test_use_follows_the_extensions_and_the_key(void)
{
    static const struct {
        const char *key, *extension;
        const char *refusals[2]; /* by PkiUse */
    } cases[] = {
        {"ec", "keyUsage=digitalSignature", {NULL, "not for encryption (key usage)"}},
        {"ec", "keyUsage=nonRepudiation,keyAgreement"},
        {"ec", "keyUsage=keyEncipherment", {"not for signing (key usage)", NULL}},
        {"rsa", "keyUsage=digitalSignature,keyEncipherment"},
        {"rsa", "keyUsage=digitalSignature,keyAgreement", {NULL, "(key usage)"}},
        {"ec", "extendedKeyUsage=clientAuth,emailProtection"},
        {"ec", "extendedKeyUsage=anyExtendedKeyUsage"},
        {"ec", "extendedKeyUsage=serverAuth", {"not for mail", "not for mail"}},
        {"ec", "keyUsage=DER:0500", {"damaged extension", "damaged extension"}},
        {"ed", "basicConstraints=CA:FALSE", {NULL, "not for encryption (ED25519 key)"}},
        {"pss", "basicConstraints=CA:FALSE", {NULL, "not for encryption (RSA-PSS key)"}},
    };

    shell("key rsa -algorithm RSA -pkeyopt bits:1024; key pss -algorithm RSA-PSS -pkeyopt bits:1024\n"
          "key ed -algorithm ED25519");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        shell("cert %s %s -addext %s -out cert", cases[i].key, cases[i].key, cases[i].extension);
        for (PkiUse use = PKI_USE_SIGN; use <= PKI_USE_ENCRYPT; use++) {
            if (cases[i].refusals[use])
                assert_refused(pki_cert_check_use(cert_in("cert"), use, &error), ERROR_UNTRUSTED,
                               cases[i].refusals[use]);
            else
                assert_passes(pki_cert_check_use(cert_in("cert"), use, &error));
        }
    }
}

static void test_short_keys_and_dsa_are_weak(void)
{
    static const char *const cases[][2] = {
        {"-algorithm RSA -pkeyopt bits:2040", "RSA with 2040 bits"},
        {"-algorithm RSA -pkeyopt bits:2048", NULL},
        {"-algorithm EC -pkeyopt group:P-192", "EC with 192 bits"},
        {"-algorithm ED25519", NULL},
        {"-paramfile dsa", "DSA"},
    };

    shell("openssl dsaparam -out dsa 1024");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        shell("key a %s", cases[i][0]);
        g_autofree char *weakness = pki_key_weakness(key_in("a.key"));

        g_assert_cmpstr(weakness, ==, cases[i][1]);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_alternative_names_come_before_the_subject),
        TEST(test_an_address_with_a_control_character_is_left_out),
        TEST(test_names_and_serials_read_as_text),
        TEST(test_only_a_whole_certificate_parses),
        TEST(test_an_unknown_key_algorithm_is_named),
        TEST(test_the_dates_include_both_ends),
        TEST(test_use_follows_the_extensions_and_the_key),
        TEST(test_short_keys_and_dsa_are_weak),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
