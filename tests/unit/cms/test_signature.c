#include "cms/read.h"
#include "tests/unit/cms/support.h"

#include "cms/content/signed_data.h"
#include "cms/syntax/attribute.h"
#include "cms/verify.h"

#include <string.h>

#define PKCS7 "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07"
#define PKCS9 "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x09"
#define SHA2 "\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02"
#define OID_SIZE 11

static Blob *text(void)
{
    return blob_new_copy("Pay 100 to Bob.", 15);
}

static void test_no_changed_bit_gives_other_content(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    g_autoptr(Blob) content = text();

    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++) {
        g_autoptr(Blob) der =
            sign_as(party(kind_for(*profile), "alice@a.example"), &(CmsOptions){*profile}, content);
        g_autoptr(Blob) intact = verified(der, NULL);
        unsigned refused = 0;

        g_assert_true(same_bytes(intact, content));
        for (uint64_t byte = 0; byte < blob_size(der); byte++) {
            g_autoptr(Blob) damaged = with_flipped_bit(der, byte * 8 + g_rand_int_range(random, 0, 8));
            g_autoptr(Blob) released = verified(damaged, NULL);

            g_assert_true(!released || same_bytes(released, content));
            refused += !released;
        }
        g_assert_cmpuint(refused, >, blob_size(der) / 3);
    }
}

static void test_a_signature_cut_short_anywhere_is_malformed(void)
{
    g_autoptr(Blob) content = text();
    g_autoptr(Blob) der = sign_as(party("p256", "alice@a.example"), &(CmsOptions){0}, content);
    g_autoptr(GError) error = NULL;

    for (uint64_t size = 0; size < blob_size(der); size++) {
        g_autoptr(Blob) cut = blob_slice(der, 0, size);
        assert_fails(verified(cut, &error), error, ERROR_MALFORMED, "at offset");
    }
}

static void test_each_broken_rule_is_named(void)
{
    static const struct {
        const char *old, *new;
        bool last;
        ErrorCode code;
        const char *words;
    } cases[] = {
        {PKCS7 "\x01", PKCS7 "\x05", false, ERROR_INVALID, "the content-type attribute says"},
        {PKCS9 "\x03", PKCS9 "\x63", true, ERROR_MALFORMED, "content-type attribute is missing"},
        {PKCS9 "\x04", PKCS9 "\x63", true, ERROR_MALFORMED, "message-digest attribute is missing"},
        {PKCS9 "\x05", PKCS9 "\x03", true, ERROR_MALFORMED, "content-type attribute occurs twice"},
        {PKCS9 "\x05", PKCS9 "\x04", true, ERROR_MALFORMED, "message-digest attribute occurs twice"},
        {PKCS9 "\x0f", PKCS9 "\x63", true, ERROR_INVALID, "the signature does not match"},
        {SHA2 "\x01", SHA2 "\x63", true, ERROR_UNSUPPORTED, "2.16.840.1.101.3.4.2.99"},
        {"Pay 100 to ", "Pay 900 to ", false, ERROR_INVALID, "the content was changed"},
    };
    g_autoptr(Blob) content = text();
    g_autoptr(Blob) der = sign_as(party("p256", "alice@a.example"), &(CmsOptions){0}, content);
    g_autoptr(GError) error = NULL;

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Blob) changed = with_replaced(der, cases[i].old, cases[i].new, OID_SIZE, cases[i].last);
        assert_fails(verified(changed, &error), error, (int)cases[i].code, cases[i].words);
    }
}

static void test_an_attribute_with_two_values_is_refused(void)
{
    static const char set[] = "\xa0\x25\x30\x23" PKCS9 "\x03\x31\x16" PKCS7 "\x01" PKCS7 "\x01";
    g_autoptr(AsnArena) arena = asn_arena_new(8);
    g_autoptr(GError) error = NULL;
    AsnReader in = asn_reader((AsnBytes){(const uint8_t *)set, sizeof set - 1}, arena);
    CmsAttributes attributes;

    g_assert_true(cms_attributes_read(&in, ASN_FIELD(0), &attributes, NULL));
    assert_fails(cms_attributes_check_type(&attributes, "1.2.840.113549.1.7.1", &error), error,
                 ERROR_MALFORMED, "exactly one value");
}

/* Alice's signature is good, and the other one covers different content. */
static Blob *good_and_bad(const Party *other)
{
    const Party *alice = party("p256", "alice@a.example");
    g_autoptr(CmsObject) object = cms_sign_begin();
    g_autoptr(Blob) content = text();
    g_autoptr(Blob) different = blob_new_copy("other", 5);

    g_assert_true(cms_sign_add(object, content, &(CmsSigner){alice->cert, alice->key}, NULL));
    g_assert_true(cms_sign_add(object, different, &(CmsSigner){other->cert, other->key}, NULL));
    return cms_signed_data_write(object, content, NULL);
}

static void test_every_signer_needs_one_good_signature(void)
{
    g_autoptr(Blob) one_signer = good_and_bad(party("gost256", "alice@a.example"));
    g_autoptr(Blob) two_signers = good_and_bad(party("gost256", "bob@b.example"));
    g_autoptr(Blob) content = verified(one_signer, NULL);
    g_autoptr(GError) error = NULL;

    g_assert_nonnull(content);
    assert_fails(verified(two_signers, &error), error, ERROR_INVALID, "signer bob@b.example");
}

static void test_signers_and_certificates_are_limited(void)
{
    g_autoptr(Blob) der = good_and_bad(party("gost256", "bob@b.example"));
    g_autoptr(GError) error = NULL;
    Limits few_signers = limits_default, few_certificates = limits_default;

    few_signers.signers = few_certificates.certificates = 1;
    assert_fails(cms_object_read(der, &few_signers, &error), error, ERROR_LIMIT, "max_signers");
    assert_fails(cms_object_read(der, &few_certificates, &error), error, ERROR_LIMIT, "max_certificates");
}

#define ADD(test) g_test_add_func("/cms/" #test, test_##test)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD(no_changed_bit_gives_other_content);
    ADD(a_signature_cut_short_anywhere_is_malformed);
    ADD(each_broken_rule_is_named);
    ADD(an_attribute_with_two_values_is_refused);
    ADD(every_signer_needs_one_good_signature);
    ADD(signers_and_certificates_are_limited);
    return g_test_run();
}
