/* GOST certificates in both directions with other implementations. Each test is run on its own, so that a
 * system without the gost engine can leave that one out. */
#include "crypto/gost/gost.h"
#include "pki/cert/key.h"
#include "pki/issue/issue.h"
#include "pki/trust/trust.h"
#include "tests/unit/pki/fixture.h"

#include <openssl/pem.h>

/* The peer has made the CA ca.pem and its user b.pem. We issue a.pem with that CA's key, for `verify` to
 * check. */
static void check_both_ways(const char *group, const char *verify)
{
    g_autoptr(PkiTrust) trust = pki_trust_new();
    g_autoptr(EVP_PKEY) key = pki_key_generate(GOST_KEY_256, group, 0, NULL);
    PkiSubject user = {key, NULL, LIST("a@a.example"), PKI_ISSUE_BOTH, now() - DAY, now() + DAY};
    g_autoptr(X509) cert = pki_issue_certificate(&user, cert_in("ca.pem"), private_key_in("ca.key"), NULL);
    g_autoptr(BIO) out = BIO_new_file("a.pem", "w");

    g_assert_true(cert && PEM_write_bio_X509(out, cert) && BIO_flush(out) == 1);
    shell("%s", verify);
    pki_trust_add_anchor(trust, cert_in("ca.pem"));
    assert_passes(pki_trust_check(trust, cert, &(PkiCheck){PKI_USE_SIGN, now()}, &error));
    assert_passes(pki_trust_check(trust, cert_in("b.pem"), &(PkiCheck){PKI_USE_ENCRYPT, now()}, &error));
    g_assert_cmpuint(pki_key_hash(key_in("b.key")), ==, pki_key_hash(X509_get0_pubkey(cert_in("b.pem"))));
    g_assert_cmpuint(pki_key_hash(key_in("b.key")), !=, pki_key_hash(key));
}

static void test_certificates_pass_both_ways_with_the_gost_engine(void)
{
    shell("key ca -engine gost -algorithm gost2012_512 -pkeyopt paramset:A; ca ca ca -engine gost\n"
          "key b -engine gost -algorithm gost2012_256 -pkeyopt paramset:XA\n"
          "user b ca -engine gost -addext keyUsage=keyAgreement");
    check_both_ways("tc26-256-a", "openssl verify -engine gost -purpose smimeencrypt -CAfile ca.pem a.pem");
}

static void test_certificates_pass_both_ways_with_gnutls(void)
{
    shell("new_key() { certtool --generate-privkey --key-type $2 --curve $3 --no-text --outfile $1.key; }\n"
          "new_key ca gost12-512 TC26-512-A; new_key b gost12-256 CryptoPro-XchA\n"
          "printf 'cn = ca\\nca\\ncert_signing_key\\n' >ca.txt\n"
          "printf 'cn = b\\nemail = b@a.example\\nkey_agreement\\n' >b.txt\n"
          "certtool --generate-self-signed --load-privkey ca.key --template ca.txt --outfile ca.pem\n"
          "certtool --generate-certificate --load-privkey b.key --template b.txt --outfile b.pem "
          "--load-ca-certificate ca.pem --load-ca-privkey ca.key");
    check_both_ways(
        "tc26-256-b",
        "certtool --verify --verify-email a@a.example --load-ca-certificate ca.pem --infile a.pem");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_certificates_pass_both_ways_with_the_gost_engine),
        TEST(test_certificates_pass_both_ways_with_gnutls),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
