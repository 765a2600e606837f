/* How the CMS and X.509 code handles the Belarusian identifiers that sealgate never sends. */
#include "cms/algorithm/cipher.h"
#include "cms/algorithm/digest.h"
#include "cms/algorithm/signature.h"
#include "cms/profile/bign.h"
#include "cms/recipient/recipient_open.h"
#include "crypto/bign/bign.h"
#include "pki/cert/cert.h"
#include "pki/cert/software_key.h"
#include "pki/issue/issue.h"
#include "tests/unit/crypto/support.h"

#define STB_1176 "1.2.112.0.2.0.1176."
#define GOST_28147 "1.2.112.0.2.1.28147."
#define AVEST "1.3.6.1.4.1.12656.1."

typedef bool Meet(const char *oid, GError **error);

static bool meet_digest(const char *oid, GError **error)
{
    return cms_digest_find(&(CmsAlgorithm){.oid = oid}, error);
}

static bool meet_signature(const char *oid, GError **error)
{
    g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, NULL);

    return cms_signature_find(
        &(CmsSignatureJob){.digest = cms_profile_bign.digests, .algorithm.oid = oid, .key = key}, error);
}

static bool meet_cipher(const char *oid, GError **error)
{
    return cms_cipher_find(&(CmsCipherJob){0}, &(CmsAlgorithm){.oid = oid}, error);
}

static bool meet_key_transport(const char *oid, GError **error)
{
    g_autoptr(PkiPrivateKey) key = pki_issue_key(BIGN_KEY, NULL, 0, NULL);
    g_autoptr(GArray) recipients = g_array_new(false, false, sizeof(CmsRecipient));
    CmsRecipient recipient = {.kind = CMS_RECIPIENT_KTRI, .algorithm.oid = oid};
    CmsObject object = {.recipients = g_array_append_val(recipients, recipient)};

    return cms_recipient_open(&object, &(CmsRecipientKeys){key}, (CmsKeySize){32}, &(Secret){0}, error);
}

static bool meet_certificate_key(const char *oid, GError **error)
{
    g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, NULL);
    g_autoptr(X509) made = issue("old", key, NULL, NULL);

    g_assert_true(X509_PUBKEY_set0_param((X509_PUBKEY *)X509_get_X509_PUBKEY(made), OBJ_txt2obj(oid, 1),
                                         V_ASN1_NULL, NULL, NULL, 0));
    g_assert_cmpint(X509_sign(made, key, NULL), >, 0);

    uint8_t *der = NULL;
    int size = i2d_X509(made, &der);
    g_autoptr(X509) cert = d2i_X509(NULL, &(const uint8_t *){der}, size);
    OPENSSL_free(der);
    return pki_cert_key(cert, error);
}

static void test_legacy_algorithms_are_refused_by_name(void)
{
    static const struct {
        Meet *meet;
        const char *oid, *name;
    } cases[] = {
        {meet_digest, STB_1176 "1.11", "STB 1176.1"},
        {meet_digest, STB_1176 "1.14", "STB 1176.1"},
        {meet_digest, AVEST "42", "Avest belt-hash"},
        {meet_signature, STB_1176 "2.11", "STB 1176.2"},
        {meet_signature, STB_1176 "2.12", "STB 1176.2"},
        {meet_signature, AVEST "36", "Avest STB 1176.2"},
        {meet_cipher, GOST_28147 "11", "Belarusian GOST 28147 ECB"},
        {meet_cipher, GOST_28147 "12", "Belarusian GOST 28147 CFB"},
        {meet_cipher, GOST_28147 "13", "Belarusian GOST 28147 CTR"},
        {meet_key_transport, STB_1176 "2.34", "BDH"},
        {meet_certificate_key, STB_1176 "2.2.1", "STB 1176.2"},
        {meet_certificate_key, STB_1176 "2.2.4", "STB 1176.2 and BDH"},
        {meet_certificate_key, AVEST "37", "Avest STB 1176.2"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *pattern =
            g_strdup_printf("unsupported *algorithm* %s (%s*", cases[i].oid, cases[i].name);
        g_autoptr(GError) error = NULL;

        g_assert_false(cases[i].meet(cases[i].oid, &error));
        g_assert_error(error, ERROR_DOMAIN, ERROR_UNSUPPORTED);
        if (!g_pattern_match_simple(pattern, error->message))
            g_error("\"%s\" is not \"%s\"", error->message, pattern);
    }
}

static bool passes_as_hspec(CmsSignatureJob job, AsnBytes value, const char *named, AsnArena *arena,
                            GError **error)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();

    cms_algorithm_open(identifier, BIGN_ARC "45.11");
    if (named)
        asn_write_oid(identifier, named);
    asn_close(identifier);
    job.algorithm = cms_algorithm_adopt(identifier, arena);
    return cms_signature_find(&job, error) && cms_signature_check(&job, value, error);
}

static void test_hspec_must_name_the_digest_of_the_signer(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, NULL);
    g_autoptr(AsnArena) arena = asn_arena_new(8);
    g_autoptr(Blob) message = blob_new_copy("text", 4);
    g_autoptr(GError) other = NULL, missing = NULL;
    CmsSignatureJob job;
    AsnBytes value;

    g_assert_true(cms_signature_choose(&job, key, &(CmsOptions){&cms_profile_bign}, arena, NULL));
    job.message = message;
    g_autoptr(PkiPrivateKey) signer = pki_software_key_new(job.key, NULL);
    g_assert_true(cms_signature_make(&job, signer, arena, &value, NULL));
    g_assert_true(passes_as_hspec(job, value, BIGN_ARC "31.81", arena, NULL));
    g_assert_false(passes_as_hspec(job, value, BIGN_ARC "77.11", arena, &other));
    g_assert_error(other, ERROR_DOMAIN, ERROR_INVALID);
    g_assert_false(passes_as_hspec(job, value, NULL, arena, &missing));
    g_assert_error(missing, ERROR_DOMAIN, ERROR_MALFORMED);
}

static void test_a_request_signed_as_hspec_with_belt_hash_verifies(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, NULL), other = generate_key(BIGN_KEY, NULL);
    g_autoptr(X509_REQ) request = X509_REQ_new();
    X509_ALGOR *hspec = X509_ALGOR_new();

    g_assert_true(X509_REQ_set_version(request, X509_REQ_VERSION_1));
    g_assert_true(X509_REQ_set_pubkey(request, key) && X509_REQ_sign(request, key, NULL) > 0);
    g_assert_true(X509_ALGOR_set0(hspec, OBJ_txt2obj(BIGN_ARC "45.11", 1), V_ASN1_OBJECT,
                                  OBJ_txt2obj(BIGN_ARC "31.81", 1)));
    g_assert_true(X509_REQ_set1_signature_algo(request, hspec));
    X509_ALGOR_free(hspec);
    g_assert_cmpint(X509_REQ_verify(request, key), ==, 1);
    g_assert_cmpint(X509_REQ_verify(request, other), ==, 0);
    ERR_clear_error();
}

static void assert_provider_agrees(const char *oid, const char *name, size_t key_size)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, oid, NULL);

    g_assert_true(EVP_CIPHER_is_a(cipher, name));
    g_assert_cmpint(EVP_CIPHER_get_key_length(cipher), ==, key_size);
}

static void test_the_profile_and_the_provider_agree_on_every_cipher(void)
{
    for (const CmsCipher *cipher = cms_profile_bign.ciphers; cipher->name; cipher++)
        assert_provider_agrees(cipher->oid, cipher->evp, cipher->key_size);
    for (const CmsKeyWrap *wrap = cms_profile_bign.key_wraps; wrap->name; wrap++)
        assert_provider_agrees(wrap->oid, wrap->evp, wrap->key_size);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(legacy_algorithms_are_refused_by_name);
    ADD_TEST(hspec_must_name_the_digest_of_the_signer);
    ADD_TEST(a_request_signed_as_hspec_with_belt_hash_verifies);
    ADD_TEST(the_profile_and_the_provider_agree_on_every_cipher);
    return g_test_run();
}
