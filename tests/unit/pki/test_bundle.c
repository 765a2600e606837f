#include "base/text.h"
#include "crypto/bign/bign.h"
#include "pki/cert/key.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/crl.h"
#include "pki/keyfile/secret_file.h"
#include "tests/unit/pki/fixture.h"

/* Each command turns the PEM on standard input into another form of the same thing. */
static const char *const saved_forms[] = {
    "cat",
    "sed 's/$/\\r/'",
    "tr '\\n' '\\r'",
    "tr '\\n' ' '",
    "tr -d '\\n'",
    "sed 's/^/\\t /; s/$/ \\n/'",
    "sed '/-----/s/.*/\\L&/'",
    "(printf '\\357\\273\\277'; cat)",
    "(printf 'Bag Attributes\\n name: \\351\\n'; cat; echo thanks)",
    "(cat; printf '\\0')",
    "iconv -t UTF-16",
    "iconv -t UTF-16LE",
    "iconv -t UTF-16BE",
    "iconv -t UTF-32",
    "grep -v -e ----",
    "grep -v -e ---- | tr -d '\\n=' | sed -E 's/^((.{4})*)(..)$/&==/; s/^((.{4})*)(...)$/&=/'",
    "grep -v -e ---- | tr -d =",
    "grep -v -e ---- | iconv -t UTF-16",
    "grep -v -e ---- | base64 -d",
    "(grep -v -e ---- | base64 -d; printf '\\r\\n')",
};

static void test_every_saved_form_gives_the_same_certificate_and_key(void)
{
    shell("user a a; key ed -algorithm ED25519");
    for (size_t i = 0; i < G_N_ELEMENTS(saved_forms); i++) {
        g_test_message("%s", saved_forms[i]);
        shell("for f in a.pem a.key ed.key; do cat $f | %s > $f.saved; done", saved_forms[i]);
        g_assert_cmpint(X509_cmp(cert_in("a.pem.saved"), cert_in("a.pem")), ==, 0);
        g_assert_true(pki_key_equal(key_in("a.key.saved"), X509_get0_pubkey(cert_in("a.pem"))));
        g_assert_true(pki_key_equal(key_in("ed.key.saved"), key_in("ed.key")));
    }
}

static void make_crls(void)
{
    shell("touch index; printf '[ca]\\ndefault_ca=c\\n[c]\\ndatabase=index\\ndefault_md=sha256\\n' > conf\n"
          "for c in a b; do ca $c $c\n"
          "  openssl ca -config conf -cert $c.pem -keyfile $c.key -gencrl -crldays 1 -out $c.crl 2> log\n"
          "  openssl crl -in $c.crl -outform DER -out $c.der; done\n"
          "openssl crl2pkcs7 -in a.crl -certfile a.pem -out a.p7b");
}

static void assert_lists_are_of(const char *path, char **issuers)
{
    g_autoptr(GPtrArray) crls = pki_crls_new();

    assert_passes(pki_crls_read(crls, path, &error));
    g_assert_cmpuint(crls->len, ==, g_strv_length(issuers));
    for (unsigned i = 0; i < crls->len; i++)
        g_assert_cmpint(X509_CRL_verify(crls->pdata[i], X509_get0_pubkey(cert_in(issuers[i]))), ==, 1);
}

static void test_every_saved_form_gives_the_same_crl_and_pkcs7_bundle(void)
{
    make_crls();
    for (size_t i = 0; i < G_N_ELEMENTS(saved_forms); i++) {
        g_test_message("%s", saved_forms[i]);
        shell("for f in a.crl a.p7b; do cat $f | %s > $f.saved; done", saved_forms[i]);
        assert_lists_are_of("a.crl.saved", LIST("a.pem"));
        assert_lists_are_of("a.p7b.saved", LIST("a.pem"));
        g_assert_cmpint(X509_cmp(cert_in("a.p7b.saved"), cert_in("a.pem")), ==, 0);
    }
}

static void test_no_crl_of_a_joined_file_is_passed_over(void)
{
    g_autoptr(GPtrArray) crls = pki_crls_new();

    make_crls();
    shell("cat a.der b.der > der; cat a.p7b b.pem b.crl > pem; (base64 a.der; base64 b.der) > base64\n"
          "cat a.crl b.der > mixed; cat a.der b.crl > reversed; head -c -9 der > cut\n"
          "base64 b.der | cat a.crl - > bare; sed 's/^/> /' a.crl > quoted");
    for (char **path = LIST("der", "pem", "base64"); *path; path++)
        assert_lists_are_of(*path, LIST("a.pem", "b.pem"));
    assert_refused(pki_crls_read(crls, "mixed", &error), ERROR_MALFORMED, "mixes PEM and DER");
    assert_refused(pki_crls_read(crls, "reversed", &error), ERROR_MALFORMED, "damaged");
    assert_refused(pki_crls_read(crls, "bare", &error), ERROR_MALFORMED, "without plain BEGIN");
    assert_refused(pki_crls_read(crls, "quoted", &error), ERROR_MALFORMED, "not base64");
    assert_refused(pki_crls_read(crls, "cut", &error), ERROR_MALFORMED, "damaged");
}

static void test_other_certificate_labels_are_read(void)
{
    shell("user a a; sed 's/ CERT/ X509 CERT/' a.pem > old\n"
          "openssl x509 -in a.pem -addtrust emailProtection -out trusted");
    g_assert_cmpint(X509_cmp(cert_in("old"), cert_in("a.pem")), ==, 0);
    g_assert_cmpint(X509_cmp(cert_in("trusted"), cert_in("a.pem")), ==, 0);
}

static void test_a_file_may_hold_many_things(void)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    shell("user a a; user b b; openssl ecparam -name P-256 -genkey -out all; cat a.pem a.key b.pem >> all\n"
          "for c in a b; do openssl x509 -in $c.pem -outform DER; done > joined");
    assert_passes(pki_bundle_read(&bundle, "all", NULL, &error));
    assert_passes(pki_bundle_read(&bundle, "joined", NULL, &error));
    g_assert_cmpuint(bundle.certs->len, ==, 4);
    g_assert_cmpuint(bundle.keys->len, ==, 2);
}

static void test_traditional_keys_are_read(void)
{
    shell("key rsa -algorithm RSA -pkeyopt bits:1024; key ec\n"
          "for k in rsa ec; do openssl pkey -in $k.key -traditional -out $k.old\n"
          "  grep -v -e ---- $k.old | base64 -d > $k.der; done");
    g_assert_true(pki_key_equal(key_in("rsa.old"), key_in("rsa.key")));
    g_assert_true(pki_key_equal(key_in("rsa.der"), key_in("rsa.key")));
    g_assert_true(pki_key_equal(key_in("ec.old"), key_in("ec.key")));
    g_assert_true(pki_key_equal(key_in("ec.der"), key_in("ec.key")));
    g_assert_false(pki_key_equal(key_in("ec.key"), key_in("rsa.key")));
}

static void test_a_key_that_carries_its_public_half_is_read(void)
{
    /* The two examples of RFC 8410 10.3. */
    shell(
        "echo MC4CAQAwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC > v1\n"
        "echo MHICAQEwBQYDK2VwBCIEINTuctv5E1hK1bbY8fdp+K06/nwoy/HU++CXqI9EdVhC"
        "oB8wHQYKKoZIhvcNAQkJFDEPDA1DdXJkbGUgQ2hhaXJzgSEAGb9ECWmEzf6FQbrBZ9w7lshQhqowtrbLDFw4rXAxZuE= > v2");
    g_assert_true(pki_key_equal(key_in("v1"), key_in("v2")));
}

static void test_an_encrypted_key_opens_only_with_its_password(void)
{
    static const char *const commands[] = {
        "pkcs8 -topk8",
        "pkcs8 -topk8 -outform DER",
        "pkcs8 -topk8 -v2 des3",
        "pkcs8 -topk8 -scrypt",
        "pkcs8 -topk8 -v1 PBE-SHA1-3DES",
        "pkey -traditional -aes128",
        "pkcs8 -topk8 -v2 bf -provider legacy -provider default",
        "pkcs8 -topk8 -v1 PBE-SHA1-RC2-64 -provider legacy -provider default",
    };

    shell("key a");
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        g_auto(PkiBundle) bundle = pki_bundle_new();

        shell("openssl %s -in a.key -passout pass:пароль -out locked", commands[i]);
        assert_refused(pki_bundle_read(&bundle, "locked", NULL, &error), ERROR_NO_KEY, "is encrypted");
        assert_refused(pki_bundle_read(&bundle, "locked", "other", &error), ERROR_NO_KEY, "does not open");
        assert_passes(pki_bundle_read(&bundle, "locked", "пароль", &error));
        g_assert_true(pki_key_equal(pki_private_key_public(bundle.keys->pdata[0]), key_in("a.key")));
    }
}

/* No packaged tool writes this form, so it is put together here from the primitives. */
static void test_a_key_under_belt_kwp_opens_only_with_its_password(void)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_autoptr(EVP_MD) hash = EVP_MD_fetch(NULL, BIGN_BELT_HASH, NULL);
    g_autoptr(EVP_CIPHER) kwp = EVP_CIPHER_fetch(NULL, BIGN_BELT_KWP(256), NULL);
    g_autoptr(EVP_CIPHER_CTX) cipher = EVP_CIPHER_CTX_new();
    g_autofree char *plain = NULL;
    uint8_t kek[32], wrapped[128];
    size_t size;
    int wrapped_size;

    shell("key a -algorithm ED25519; openssl pkey -in a.key -outform DER -out plain");
    g_assert_true(g_file_get_contents("plain", &plain, &size, NULL));
    g_assert_true(PKCS5_PBKDF2_HMAC("пароль", -1, (const uint8_t *)"saltsalt", 8, 10, hash, sizeof kek, kek));
    g_assert_true(EVP_EncryptInit_ex2(cipher, kwp, kek, NULL, NULL));
    g_assert_true(EVP_EncryptUpdate(cipher, wrapped, &wrapped_size, (uint8_t *)plain, (int)size));
    g_autofree char *hex = text_hex(wrapped, wrapped_size);

    shell("printf '%%s\\n' asn1=SEQUENCE:a [a] 1=SEQUENCE:b 2=FORMAT:HEX,OCT:%s [b] 1=OID:PBES2 2=SEQUENCE:c "
          "[c] 1=SEQUENCE:d 2=SEQUENCE:g [d] 1=OID:PBKDF2 2=SEQUENCE:e [e] 1=OCT:saltsalt 2=INT:10 "
          "3=SEQUENCE:f "
          "[f] 1=OID:" BIGN_ARC "47.12 2=NULL [g] 1=OID:" BIGN_ARC "31.73 2=NULL > layout\n"
          "openssl asn1parse -genconf layout -noout -out stb",
          hex);
    assert_refused(pki_bundle_read(&bundle, "stb", "other", &error), ERROR_NO_KEY, "does not open");
    assert_refused(pki_bundle_read(&bundle, "stb", "пароль ", &error), ERROR_NO_KEY, "spaces and quotes");
    assert_passes(pki_bundle_read(&bundle, "stb", "пароль", &error));
    g_assert_true(pki_key_equal(pki_private_key_public(bundle.keys->pdata[0]), key_in("a.key")));
}

static void test_a_file_that_is_refused_is_told_apart(void)
{
    static const struct {
        const char *command, *text;
        ErrorCode code;
        bool unrelated;
    } cases[] = {
        {"true", "holds no certificate", ERROR_MALFORMED, true},
        {"echo 0 notes", "holds no certificate", ERROR_MALFORMED, true},
        {"printf '\\211PNG\\0\\0'", "holds no certificate", ERROR_MALFORMED, true},
        {"openssl req -new -key a.key -subj /CN=a", "request", ERROR_MALFORMED, true},
        {"openssl req -new -key a.key -subj /CN=a -outform DER", "request", ERROR_MALFORMED, true},
        {"openssl pkey -in a.key -pubout", "public key", ERROR_MALFORMED, true},
        {"openssl pkcs12 -export -inkey a.key -in a.pem -passout pass:other", "does not open", ERROR_NO_KEY},
        {"openssl cms -data_create -in a.pem -outform DER", "PKCS#7 message", ERROR_UNSUPPORTED},
        {"printf '\\60\\5\\2\\1\\1\\60\\0'", "unknown format", ERROR_UNSUPPORTED},
        {"cat a.pem; head -3 a.pem", "no END line", ERROR_MALFORMED},
        {"head -3 a.pem; cat a.pem", "no END line", ERROR_MALFORMED},
        {"sed 1d a.pem; cat a.pem", "lost its BEGIN", ERROR_MALFORMED},
        {"sed '1s/-*$//' a.pem", "BEGIN line", ERROR_MALFORMED},
        {"sed 's/-----/\342\200\224/g' a.pem", "hyphens", ERROR_MALFORMED},
        {"cat a.pem; openssl x509 -in a.pem -outform DER", "mixes PEM and DER", ERROR_MALFORMED},
        {"grep -v -e ---- a.pem; cat a.pem", "without plain BEGIN", ERROR_MALFORMED},
        {"cat a.pem; sed 's/-----/\342\200\224/g' a.pem", "without plain BEGIN", ERROR_MALFORMED},
        {"cat a.pem; grep -v -e ---- a.pem | sed 's/^/  /'", "without plain BEGIN", ERROR_MALFORMED},
        {"cat a.pem; grep -v -e ---- a.key", "without plain BEGIN", ERROR_MALFORMED},
        {"sed 's/^/> /' a.pem", "holds \">\", which is not base64", ERROR_MALFORMED},
        {"sed 's/$/\\\\n/' a.pem | tr -d '\\n'", "holds \"\\\", which is not base64", ERROR_MALFORMED},
        {"grep -e ---- a.pem", "block is empty", ERROR_MALFORMED},
        {"sed 3d a.pem", "damaged", ERROR_MALFORMED},
        {"sed '3s/./!/' a.pem", "base64", ERROR_MALFORMED},
        {"openssl x509 -in a.pem -outform DER | head -c 200", "cut short", ERROR_MALFORMED},
        {"printf '\\60\\16\\2\\1\\0\\60\\5\\6\\3\\52\\3\\4\\4\\2ab'", "1.2.3.4", ERROR_UNSUPPORTED},
        {"printf '\\60\\16\\2\\1\\0\\60\\5\\6\\3\\53\\145\\160\\4\\2ab'", "damaged", ERROR_MALFORMED},
    };
    g_auto(PkiBundle) bundle = pki_bundle_new();

    shell("user a a");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        bool unrelated;

        g_test_message("%s", cases[i].command);
        shell("(%s) > file", cases[i].command);
        assert_refused(pki_bundle_try(&bundle, "file", "word", &unrelated, &error), cases[i].code,
                       cases[i].text);
        g_assert_cmpint(unrelated, ==, cases[i].unrelated);
        g_assert_cmpuint(bundle.certs->len + bundle.keys->len, ==, 0);
    }
    assert_refused(pki_bundle_read(&bundle, "gone", NULL, &error), ERROR_SYSTEM, "gone: cannot be read");
}

static void test_a_secret_file_holds_one_line_in_any_encoding(void)
{
    shell("printf ' пароль ' > 0; printf '\\357\\273\\277 пароль \\r\\n\\r\\n' > 1\n"
          "echo ' пароль ' | iconv -f UTF-8 -t UTF-16 > 2\n"
          "printf 'a\\nb\\n' > lines; printf '\\357\\340' > legacy; : > empty");
    for (char name[] = "0"; name[0] <= '2'; name[0]++) {
        g_autoptr(GBytes) secret = pki_secret_file_read(name, NULL);

        g_assert_cmpstr(g_bytes_get_data(secret, NULL), ==, " пароль ");
    }
    assert_refused(pki_secret_file_read("lines", &error), ERROR_USAGE, "one line");
    assert_refused(pki_secret_file_read("legacy", &error), ERROR_USAGE, "UTF-8");
    assert_refused(pki_secret_file_read("empty", &error), ERROR_USAGE, "is empty");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_every_saved_form_gives_the_same_certificate_and_key),
        TEST(test_every_saved_form_gives_the_same_crl_and_pkcs7_bundle),
        TEST(test_no_crl_of_a_joined_file_is_passed_over),
        TEST(test_other_certificate_labels_are_read),
        TEST(test_a_file_may_hold_many_things),
        TEST(test_traditional_keys_are_read),
        TEST(test_a_key_that_carries_its_public_half_is_read),
        TEST(test_an_encrypted_key_opens_only_with_its_password),
        TEST(test_a_key_under_belt_kwp_opens_only_with_its_password),
        TEST(test_a_file_that_is_refused_is_told_apart),
        TEST(test_a_secret_file_holds_one_line_in_any_encoding),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
