#include "pki/trust/trust.h"
#include "tests/unit/pki/fixture.h"

/* Checks a.pem for signing, with mid.pem as an intermediate CA if that file exists. */
static bool check_at(const char *anchor, int64_t at, bool allow_weak, GError **error)
{
    g_autoptr(PkiTrust) trust = pki_trust_new();

    pki_trust_add_anchor(trust, cert_in(anchor));
    if (g_file_test("mid.pem", G_FILE_TEST_EXISTS))
        pki_trust_add_intermediate(trust, cert_in("mid.pem"));
    return pki_trust_check(trust, cert_in("a.pem"), &(PkiCheck){.at = at, .allow_weak = allow_weak}, error);
}

static bool check(const char *anchor, GError **error)
{
    return check_at(anchor, now(), false, error);
}

static void test_any_certificate_of_a_chain_can_be_its_anchor(void)
{
    shell("ca root root; ca mid root; user a mid");
    assert_passes(check("root.pem", &error));
    assert_passes(check("mid.pem", &error));
    assert_passes(check("a.pem", &error));
}

static void test_certificates_that_come_along_complete_a_chain_but_anchor_none(void)
{
    shell("ca root root; ca mid root; user a mid");
    g_autoptr(PkiTrust) trust = pki_trust_new();
    g_autoptr(GPtrArray) others = pki_certs_new();
    PkiCheck with_others = {.at = now(), .others = others};

    pki_certs_add(others, cert_in("mid.pem"));
    pki_certs_add(others, cert_in("root.pem"));
    pki_trust_add_intermediate(trust, cert_in("root.pem"));
    assert_refused(pki_trust_check(trust, cert_in("a.pem"), &with_others, &error), ERROR_UNTRUSTED,
                   "is issued under \"CN=root\", which is not trusted");
    pki_trust_add_anchor(trust, cert_in("root.pem"));
    assert_passes(pki_trust_check(trust, cert_in("a.pem"), &with_others, &error));
    assert_refused(pki_trust_check(trust, cert_in("a.pem"), &(PkiCheck){.at = now()}, &error),
                   ERROR_UNTRUSTED, "is issued by \"CN=mid\", which is not trusted");
}

static void test_a_faulty_chain_is_refused_even_if_weakness_is_allowed(void)
{
    static const char *const cases[][2] = {
        {"user a a", "is self-signed and not trusted"},
        {"ca fake fake -subj /CN=root; cert a fake -addext authorityKeyIdentifier=none", "valid signature"},
        {"user mid root; user a mid", "\"CN=mid\", which may not issue"},
        {"ca mid root -addext extendedKeyUsage=serverAuth; user a mid", "\"CN=mid\", which is not for mail"},
        {"ca root root -addext extendedKeyUsage=codeSigning; user a root",
         "\"CN=root\", which is not for mail"},
        {"ca mid root -days 1; user a mid", "\"CN=mid\", which expired on"},
        {"ca root root -days 1; user a root", "\"CN=root\", which expired on"},
        {"user a root -days 1", "expired on"},
        {"user a root -addext keyUsage=keyAgreement", "not for signing"},
        {"user a root -addext 1.2.3=critical,DER:0500", "critical extension"},
        {"ca mid root -addext 'nameConstraints=permitted;email:b.example'; user a mid", "subtree"},
        {"cert root root -addext basicConstraints=CA:TRUE,pathlen:0; ca mid root; user a mid", "path length"},
        {"user a root; openssl x509 -in root.pem -addreject emailProtection -out r; mv r root.pem",
         "marked as not trusted for mail"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_test_message("%s", cases[i][0]);
        shell("rm -f mid.pem; ca root root; %s", cases[i][0]);
        assert_refused(check_at("root.pem", now() + 2 * DAY, true, &error), ERROR_UNTRUSTED, cases[i][1]);
    }
}

static void test_a_weak_chain_passes_only_if_allowed(void)
{
    static const char *const cases[][2] = {
        {"ca root root; user a root -sha1", "weak digest (SHA1)"},
        {"ca root root; ca mid root -sha1; user a mid", "\"CN=mid\", which is signed with a weak digest"},
        {"cp rsa root.key; ca root root; user a root -md5", "weak digest (MD5)"},
        {"cp rsa root.key; ca root root; user a root -sha1 -sigopt rsa_padding_mode:pss",
         "weak digest (SHA1)"},
        {"cp short a.key; ca root root; user a root", "has a weak key (RSA with 1024 bits)"},
        {"cp short root.key; ca root root; user a root", "\"CN=root\", which has a weak key"},
    };

    shell("openssl genrsa -out rsa 2048; openssl genrsa -out short 1024");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        shell("rm -f *.pem *.key; %s", cases[i][0]);
        assert_refused(check("root.pem", &error), ERROR_WEAK, cases[i][1]);
        assert_passes(check_at("root.pem", now(), true, &error));
    }
}

static void test_the_signature_on_an_anchor_does_not_count(void)
{
    shell("ca root root -sha1; user a root");
    assert_passes(check("root.pem", &error));
}

static void test_the_issuers_to_send_along_leave_out_the_root(void)
{
    shell("ca root root; ca high root; ca low high; ca other root; user a low");
    g_autoptr(PkiTrust) trust = pki_trust_new();

    pki_trust_add_anchor(trust, cert_in("root.pem"));
    pki_trust_add_anchor(trust, cert_in("high.pem"));
    pki_trust_add_intermediate(trust, cert_in("other.pem"));
    pki_trust_add_intermediate(trust, cert_in("low.pem"));
    g_autoptr(GPtrArray) issuers = pki_trust_issuers(trust, cert_in("a.pem"));

    g_assert_cmpuint(issuers->len, ==, 2);
    g_assert_cmpint(X509_cmp(issuers->pdata[0], cert_in("low.pem")), ==, 0);
    g_assert_cmpint(X509_cmp(issuers->pdata[1], cert_in("high.pem")), ==, 0);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_any_certificate_of_a_chain_can_be_its_anchor),
        TEST(test_certificates_that_come_along_complete_a_chain_but_anchor_none),
        TEST(test_a_faulty_chain_is_refused_even_if_weakness_is_allowed),
        TEST(test_a_weak_chain_passes_only_if_allowed),
        TEST(test_the_signature_on_an_anchor_does_not_count),
        TEST(test_the_issuers_to_send_along_leave_out_the_root),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
