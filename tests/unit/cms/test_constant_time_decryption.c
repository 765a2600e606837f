/* Runs under Valgrind's memcheck. The secret that a private key or a password gives is marked undefined as it
 * comes out of EVP, and followed through every way of unwrapping a content key. The private-key operations
 * themselves are checked with the provider. */
#include "cms/read.h"
#include "crypto/cpu.h"
#include "tests/unit/cms/support.h"

#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/pwri_kek.h"
#include "cms/content/enveloped_data.h"
#include "cms/decrypt.h"
#include "tests/unit/crypto/tracking.h"

int real_derive(EVP_PKEY_CTX *context, uint8_t *out, size_t *size) __asm__("__real_EVP_PKEY_derive");
int secret_derive(EVP_PKEY_CTX *context, uint8_t *out, size_t *size) __asm__("__wrap_EVP_PKEY_derive");
int real_decrypt(EVP_PKEY_CTX *context, uint8_t *out, size_t *size, const uint8_t *in,
                 size_t in_size) __asm__("__real_EVP_PKEY_decrypt");
int secret_decrypt(EVP_PKEY_CTX *context, uint8_t *out, size_t *size, const uint8_t *in,
                   size_t in_size) __asm__("__wrap_EVP_PKEY_decrypt");

static bool opening;

static int mark_result(int result, const uint8_t *out, size_t size)
{
    if (opening && result > 0 && out)
        VALGRIND_MAKE_MEM_UNDEFINED(out, size);
    return result;
}

int secret_derive(EVP_PKEY_CTX *context, uint8_t *out, size_t *size)
{
    int result = real_derive(context, out, size);

    return mark_result(result, out, *size);
}

int secret_decrypt(EVP_PKEY_CTX *context, uint8_t *out, size_t *size, const uint8_t *in, size_t in_size)
{
    int result = real_decrypt(context, out, size, in, in_size);

    return mark_result(result, out, *size);
}

static void assert_opens_without_leak(const CmsRecipientList *recipients, CmsOptions options,
                                      const CmsRecipientKeys *own_keys)
{
    g_autoptr(Blob) content = blob_new_copy("text", 4);
    g_autoptr(GError) error = NULL;
    CmsType type;
    g_autoptr(Blob) der = cms_enveloped_data_write(content, recipients, &options, &type, &error);
    g_assert_no_error(error);

    g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, NULL);
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_auto(Secret) key = {0};
    CmsDecryption decryption;

    g_assert_true(cms_decrypt_prepare(&decryption, object, NULL));
    opening = true;
    g_assert_true(cms_recipient_open(object, own_keys, decryption.key_size, &key, NULL));
    opening = false;
    assert_tracked(key.data);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);

    VALGRIND_MAKE_MEM_DEFINED(&key, sizeof key);
    g_autoptr(Blob) opened = cms_decrypt(object, &decryption, &key, NULL, NULL);
    g_assert_true(opened && same_bytes(opened, content));
}

static void assert_party_opens_without_leak(const char *kind, CmsOptions options)
{
    const Party *bob = party(kind, "bob@b.example");
    g_autoptr(GPtrArray) certs = pki_certs_new();

    pki_certs_add(certs, bob->cert);
    assert_opens_without_leak(&(CmsRecipientList){certs}, options, &(CmsRecipientKeys){bob->key, bob->cert});
}

static void test_key_transport_and_agreement_leak_nothing(void)
{
    CMS_EACH_ROW (profile, cipher, ciphers) {
        CmsOptions options = {*profile, .cipher = cipher->name};

        /* Only the cipher's family affects the key management, so one cipher of each family is enough. */
        if (!cipher->send
            || (cipher != (*profile)->ciphers && g_strcmp0(cipher->family, cipher[-1].family) == 0))
            continue;
        assert_party_opens_without_leak(kind_for(*profile), options);
        options.variants = CMS_VARIANT_KARI | CMS_VARIANT_OAEP;
        assert_party_opens_without_leak(kind_for(*profile), options);
    }
    assert_party_opens_without_leak("p256", (CmsOptions){0});
}

static void test_rsa_padding_of_a_key_for_hmac_leaks_nothing(void)
{
    const PkiPrivateKey *own = party("rsa2048", "bob@b.example")->key;
    EVP_PKEY *rsa = pki_private_key_public(own);
    const CmsKeyScheme *scheme = cms_recipient_list_scheme(rsa, &(CmsOptions){cms_profile_of_key(rsa)}, NULL);
    unsigned errors = VALGRIND_COUNT_ERRORS;
    const uint8_t forged[256] = {1, 2, 3};
    g_auto(Secret) key = {0};

    opening = true;
    g_assert_true(
        scheme->unwrap(scheme, &(CmsKeyJob){rsa, .private_key = own, .key_size = 64, .hmac_digest = "SHA256"},
                       (AsnBytes){forged, sizeof forged}, &key, NULL));
    opening = false;
    assert_tracked(key.data);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_unwrapping_under_a_shared_key_leaks_nothing(void)
{
    CMS_EACH_ROW (profile, wrap, key_wraps) {
        CmsSharedKey known = {{{1, 2, 3}, wrap->key_size}, {(const uint8_t *)"id", 2}}, hidden = known;

        if (g_str_equal(wrap->evp, "SM4-ECB") && cpu_level() == CPU_PORTABLE)
            continue; /* SM4 uses tables there, as docs/reference/security.md says */
        VALGRIND_MAKE_MEM_UNDEFINED(hidden.key.data, hidden.key.size);
        assert_opens_without_leak(&(CmsRecipientList){.shared = &known}, (CmsOptions){*profile},
                                  &(CmsRecipientKeys){.shared = &hidden});
    }
}

static void test_the_wrap_for_passwords_leaks_nothing(void)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    Secret kek = {{1, 2, 3}, 32}, key = {{4, 5, 6}, 32}, wrapped, opened;
    unsigned errors = VALGRIND_COUNT_ERRORS;
    CmsCipherJob job;

    g_assert_true(
        cms_cipher_begin(&job, cms_profile_cipher(cms_profiles[0], "aes-256-cbc", 0, NULL), arena, NULL));
    g_assert_true(cms_pwri_kek_wrap(&job, &kek, cms_secret_bytes(&key), &wrapped, NULL));
    VALGRIND_MAKE_MEM_UNDEFINED(kek.data, kek.size);
    g_assert_true(cms_pwri_kek_unwrap(&job, &kek, cms_secret_bytes(&wrapped), &opened, NULL));
    assert_tracked(opened.data);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

/* A deliberate leak, as a control. Memcheck's report from here is expected. */
static void test_a_branch_on_a_secret_is_caught(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    uint8_t one[2] = {1}, other[2] = {1};

    VALGRIND_MAKE_MEM_UNDEFINED(one, sizeof one);
    g_assert_true(asn_bytes_equal((AsnBytes){one, sizeof one}, (AsnBytes){other, sizeof other}));
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, >, errors);
}

#define ADD(test) g_test_add_func("/cms/" #test, test_##test)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    g_assert_true(RUNNING_ON_VALGRIND);
    ADD(key_transport_and_agreement_leak_nothing);
    ADD(rsa_padding_of_a_key_for_hmac_leaks_nothing);
    ADD(unwrapping_under_a_shared_key_leaks_nothing);
    ADD(the_wrap_for_passwords_leaks_nothing);
    ADD(a_branch_on_a_secret_is_caught);
    return g_test_run();
}
