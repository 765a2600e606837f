#include "pki/cert/key.h"
#include "pki/issue/issue.h"
#include "pki/issue/request.h"
#include "pki/trust/trust.h"
#include "tests/unit/pki/fixture.h"

#include <openssl/pem.h>

static PkiSubject subject_for(EVP_PKEY *key, char **addresses, PkiIssueUsage usage)
{
    return (PkiSubject){key, addresses ? NULL : "Test CA", addresses, usage, now() - DAY, now() + DAY};
}

static void save(const char *path, X509 *cert)
{
    g_autoptr(BIO) out = BIO_new_file(path, "w");

    g_assert_true(cert && PEM_write_bio_X509(out, cert));
}

static void test_issued_certificates_fit_their_keys_and_pass_strict_openssl(void)
{
    static const struct {
        const char *type, *group;
        unsigned bits;
        uint32_t encryption;
        int signature;
    } kinds[] = {
        {"RSA", NULL, 2048, KU_KEY_ENCIPHERMENT, NID_sha256WithRSAEncryption},
        {"EC", "P-256", 0, KU_KEY_AGREEMENT, NID_ecdsa_with_SHA256},
        {"EC", "P-384", 0, KU_KEY_AGREEMENT, NID_ecdsa_with_SHA384},
        {"EC", "P-521", 0, KU_KEY_AGREEMENT, NID_ecdsa_with_SHA512},
        {"ED25519", NULL, 0, 0, NID_ED25519},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        g_autoptr(PkiPrivateKey) ca_key = pki_issue_key(kinds[i].type, kinds[i].group, kinds[i].bits, NULL);
        g_autoptr(EVP_PKEY) key = pki_key_generate(kinds[i].type, kinds[i].group, kinds[i].bits, NULL);
        PkiSubject root = subject_for(pki_private_key_public(ca_key), NULL, PKI_ISSUE_CA);
        PkiSubject user = subject_for(key, LIST("a@a.example"), PKI_ISSUE_BOTH);
        g_autoptr(X509) ca = pki_issue_certificate(&root, NULL, ca_key, NULL);
        g_autoptr(X509) cert = pki_issue_certificate(&user, ca, ca_key, NULL);

        save("ca.pem", ca);
        save("a.pem", cert);
        shell("openssl verify -x509_strict -check_ss_sig -purpose smimesign -verify_email a@a.example "
              "-CAfile ca.pem a.pem");
        g_assert_cmphex(X509_get_key_usage(cert), ==,
                        KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION | kinds[i].encryption);
        g_assert_cmphex(X509_get_extended_key_usage(cert), ==, XKU_SMIME);
        g_assert_cmpint(X509_get_signature_nid(cert), ==, kinds[i].signature);
        g_assert_cmpint(ASN1_INTEGER_cmp(X509_get0_serialNumber(cert), X509_get0_serialNumber(ca)), !=, 0);
    }
}

static void test_international_addresses_are_encoded(void)
{
    shell("key a");
    PkiSubject user =
        subject_for(key_in("a.key"), LIST("Al@пример.example", "иван@a.example"), PKI_ISSUE_SIGN);
    g_autoptr(X509) cert = pki_issue_certificate(&user, NULL, private_key_in("a.key"), NULL);

    save("a.pem", cert);
    shell("openssl x509 -in a.pem -noout -ext subjectAltName | "
          "grep 'email:Al@xn--e1afmkfd.example, .*SmtpUTF8Mailbox:*иван@a.example'");
    assert_list(pki_cert_addresses(cert), "al@xn--e1afmkfd.example иван@a.example");
    assert_refused(pki_cert_check_use(cert, PKI_USE_ENCRYPT, &error), ERROR_UNTRUSTED, "key usage");
}

static void test_impossible_certificates_are_refused(void)
{
    shell("ca ca ca; user a ca; key ed -algorithm ED25519; key x -algorithm X25519");
    EVP_PKEY *key = key_in("a.key");
    g_autofree char *long_name = g_strnfill(65, 'n');
    const struct {
        PkiSubject subject;
        const char *text;
    } cases[] = {
        {{key}, "a name or an address"},
        {{key, "a\nb"}, "one line"},
        {{key, long_name}, "too long"},
        {{key, "a", LIST("alice")}, "plain address"},
        {{key, "a", LIST("a@a.example,b@a.example")}, "plain address"},
        {{key, "a", LIST("*@a.example")}, "plain address"},
        {{key, "a", .not_before = 1}, "validity"},
        {{key_in("ed.key"), "a", .usage = PKI_ISSUE_ENCRYPT}, "cannot encrypt"},
        {{key_in("x.key"), "a", .usage = PKI_ISSUE_CA}, "cannot sign"},
    };
    PkiSubject good = subject_for(key, LIST("a@a.example"), PKI_ISSUE_BOTH);

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
        assert_refused(
            pki_issue_certificate(&cases[i].subject, cert_in("ca.pem"), private_key_in("ca.key"), &error),
            ERROR_USAGE, cases[i].text);
    assert_refused(pki_issue_certificate(&good, cert_in("ca.pem"), private_key_in("a.key"), &error),
                   ERROR_NO_KEY, "does not match");
    assert_refused(pki_issue_certificate(&good, cert_in("a.pem"), private_key_in("a.key"), &error),
                   ERROR_UNTRUSTED, "not that of a CA");
    assert_refused(pki_key_generate("EC", "no-curve", 0, &error), ERROR_UNSUPPORTED, "cannot make");
}

static void test_openssl_reads_our_request(void)
{
    shell("key a");
    PkiSubject user = subject_for(key_in("a.key"), LIST("a@a.example"), PKI_ISSUE_BOTH);
    g_autoptr(X509_REQ) request = pki_issue_request(&user, private_key_in("a.key"), NULL);
    g_autoptr(BIO) out = BIO_new_file("a.csr", "w");

    g_assert_true(PEM_write_bio_X509_REQ(out, request) && BIO_flush(out));
    shell("openssl req -in a.csr -verify -text > text 2>&1; grep 'verify OK' text; grep email:a@a.example "
          "text");
}

static void test_a_request_counts_only_with_its_signature(void)
{
    shell("key a; openssl req -new -key a.key -subj /CN=Alice -addext subjectAltName=email:Al@a.example -out "
          "pem\n"
          "openssl req -in pem -outform DER -out der; LC_ALL=C sed s/Alice/Malic/ der > changed");
    for (char **path = LIST("pem", "der"); *path; path++) {
        g_auto(PkiRequest) request = {0};

        assert_passes(pki_request_read(&request, *path, &error));
        g_assert_cmpstr(request.name, ==, "Alice");
        assert_list(g_strdupv(request.addresses), "Al@a.example");
        g_assert_true(pki_key_equal(request.key, key_in("a.key")));
    }
    g_auto(PkiRequest) refused = {0};
    assert_refused(pki_request_read(&refused, "a.key", &error), ERROR_MALFORMED, "a.key: holds no");
    assert_refused(pki_request_read(&refused, "changed", &error), ERROR_INVALID, "signature is wrong");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_issued_certificates_fit_their_keys_and_pass_strict_openssl),
        TEST(test_international_addresses_are_encoded),
        TEST(test_impossible_certificates_are_refused),
        TEST(test_openssl_reads_our_request),
        TEST(test_a_request_counts_only_with_its_signature),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
