/* Every use of a private key goes through PkiPrivateKey, and a temporary failure of the key stays temporary.
 */
#include "cms/read.h"
#include "tests/unit/cms/support.h"

#include "cms/algorithm/key_operations.h"
#include "cms/content/enveloped_data.h"
#include "cms/content/signed_data.h"
#include "pki/cert/key_info.h"
#include "pki/cert/software_key.h"
#include "tests/unit/pki/faulty_key.h"

#include <string.h>

#define ADDRESS "bob@b.example"

typedef struct {
    const Party *party;
    CmsOptions options;
    Blob *der;
    bool without_cert;
} Case;

/* Does some work with the party's key, and checks the result if there is one. */
typedef bool Work(const Case *of, const Party *user, GError **error);

static Blob *content;

/* Lets each operation that the work needs fail in turn. The next operation would succeed, so work that hides
 * a failure or tries again is noticed. */
static void assert_every_fault_is_reported(Work *work, const Case *of)
{
    KeyFault fault = {0};
    g_autoptr(PkiPrivateKey) key = faulty_key_new(of->party->key, &fault);
    const Party user = {key, of->party->cert};
    g_autoptr(GError) error = NULL;

    bool done = work(of, &user, &error);
    g_assert_no_error(error);
    g_assert_true(done);

    unsigned needed = fault.calls;
    g_assert_cmpuint(needed, >, 0);
    for (unsigned at = 1; at <= needed; at++) {
        fault = (KeyFault){at, ERROR_SYSTEM};
        assert_fails(work(of, &user, &error), error, ERROR_SYSTEM, FAULTY_KEY_MESSAGE);
        g_assert_cmpuint(fault.calls, ==, at);
    }
}

static bool is_content(Blob *result)
{
    g_autoptr(Blob) owned = result;

    g_assert_true(!owned || same_bytes(owned, content));
    return owned != NULL;
}

static bool sign(const Case *of, const Party *user, GError **error)
{
    g_autoptr(CmsObject) object = cms_sign_begin();

    if (!cms_sign_add(object, content, &(CmsSigner){user->cert, user->key, .options = of->options}, error))
        return false;
    g_autoptr(Blob) der = cms_signed_data_write(object, content, NULL);
    return is_content(verified(der, error));
}

static bool decrypt(const Case *of, const Party *user, GError **error)
{
    CmsRecipientKeys keys = {user->key, of->without_cert ? NULL : user->cert};

    return is_content(opened_by(of->der, &keys, error));
}

static bool encrypt_with_static_key(const Case *of, const Party *user, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();
    CmsRecipientList list = {certs, .originator_cert = user->cert, .originator_key = user->key};
    CmsType type;

    pki_certs_add(certs, user->cert);
    g_autoptr(Blob) der = cms_enveloped_data_write(content, &list, &of->options, &type, error);
    return der && is_content(decrypted(der, of->party, error));
}

static bool issue_certificate(const Case *of G_GNUC_UNUSED, const Party *user, GError **error)
{
    PkiSubject subject = {pki_private_key_public(user->key), "CA", .usage = PKI_ISSUE_CA};
    g_autoptr(X509) cert = pki_issue_certificate(&subject, NULL, user->key, error);

    return cert && X509_verify(cert, subject.key) == 1;
}

static bool make_request(const Case *of G_GNUC_UNUSED, const Party *user, GError **error)
{
    PkiSubject subject = {pki_private_key_public(user->key), "Bob"};
    g_autoptr(X509_REQ) request = pki_issue_request(&subject, user->key, error);

    return request && X509_REQ_verify(request, subject.key) == 1;
}

/* Larger RSA keys take long to generate, and use the same code. */
static bool is_slow(const CmsKeyKind *kind)
{
    return kind->bits > 2048;
}

static void test_a_fault_in_signing_is_temporary(void)
{
    static const unsigned variants[] = {0, CMS_VARIANT_PSS, CMS_VARIANT_NO_ATTRIBUTES};

    CMS_EACH_ROW (profile, kind, key_kinds) {
        if (is_slow(kind) || g_str_equal(kind->type, "X25519"))
            continue;
        Case of = {party(kind->name, ADDRESS)};

        for (size_t i = 0; i < G_N_ELEMENTS(variants); i++) {
            of.options = (CmsOptions){*profile, .variants = variants[i]};
            if (variants[i] != CMS_VARIANT_NO_ATTRIBUTES || (*profile)->least_cades == CMS_CADES_NONE)
                assert_every_fault_is_reported(sign, &of);
        }
        assert_every_fault_is_reported(issue_certificate, &of);
        assert_every_fault_is_reported(make_request, &of);
    }
}

typedef void SchemeCheck(const Case *of, const CmsKeyScheme *scheme);

/* Every kind of key, with every key management that we send to it. */
static void for_each_key_scheme(SchemeCheck *check)
{
    static const unsigned variants[] = {0, CMS_VARIANT_KARI, CMS_VARIANT_OAEP};

    CMS_EACH_ROW (profile, kind, key_kinds) {
        g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);

        if (is_slow(kind) || g_str_equal(kind->type, "ED25519"))
            continue;
        const Party *bob = party(kind->name, ADDRESS);

        for (const CmsCipher *cipher = (*profile)->ciphers; cipher->name; cipher++) {
            for (size_t i = 0; cipher->send && i < G_N_ELEMENTS(variants); i++) {
                CmsOptions options = {*profile, .cipher = cipher->name, .variants = variants[i]};
                const CmsKeyScheme *scheme =
                    cms_recipient_list_scheme(pki_private_key_public(bob->key), &options, cipher->family);

                if (!g_hash_table_add(seen, (void *)scheme))
                    continue;
                g_autoptr(Blob) der = encrypt_to(bob, &options, content);
                check(&(Case){bob, options, der}, scheme);
            }
        }
        g_assert_cmpuint(g_hash_table_size(seen), >, 0);
    }
}

static void check_faults(const Case *of, const CmsKeyScheme *scheme)
{
    assert_every_fault_is_reported(decrypt, of);
    if (scheme->agreement)
        assert_every_fault_is_reported(encrypt_with_static_key, of);
}

static void test_a_fault_in_key_transport_or_agreement_is_temporary(void)
{
    for_each_key_scheme(check_faults);
}

/* Without a certificate, every RecipientInfo is tried, and the other one gives a substitute key. */
static void test_a_substitute_key_does_not_hide_a_fault(void)
{
    const Party *bob = party("rsa2048", ADDRESS);
    g_autoptr(GPtrArray) certs = g_ptr_array_new();
    CmsType type;

    g_ptr_array_add(certs, bob->cert);
    g_ptr_array_add(certs, bob->cert);
    g_autoptr(Blob) der =
        cms_enveloped_data_write(content, &(CmsRecipientList){certs}, &(CmsOptions){0}, &type, NULL);
    assert_every_fault_is_reported(decrypt, &(Case){bob, .der = der, .without_cert = true});
}

/* The message with other bytes, of the same number, in place of its encrypted key. */
static Blob *with_encrypted_key(Blob *der, void (*change)(uint8_t *, size_t, size_t), size_t how)
{
    g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, NULL);
    AsnBytes old = g_array_index(object->recipients, CmsRecipient, 0).encrypted_key;
    g_autofree uint8_t *changed = g_memdup2(old.data, old.size);

    change(changed, old.size, how);
    return with_replaced(der, (const char *)old.data, (const char *)changed, old.size, false);
}

static void flip_eighth(uint8_t *bytes, size_t size, size_t eighth)
{
    bytes[(size - 1) * eighth / 8] ^= 0x10;
}

static void fill(uint8_t *bytes, size_t size, size_t value)
{
    memset(bytes, (int)value, size);
}

/* Decryption with a changed key may succeed if the cipher has no integrity check. */
static void assert_not_temporary(Blob *changed, const Party *bob)
{
    g_autoptr(Blob) der = changed;
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) opened = decrypted(der, bob, &error);

    g_assert_true(opened || error);
    g_assert_false(error_is(error, ERROR_SYSTEM));
}

static void check_damage(const Case *of, const CmsKeyScheme *scheme G_GNUC_UNUSED)
{
    for (size_t eighth = 0; eighth <= 8; eighth++)
        assert_not_temporary(with_encrypted_key(of->der, flip_eighth, eighth), of->party);
    assert_not_temporary(with_encrypted_key(of->der, fill, 0), of->party);
    assert_not_temporary(with_encrypted_key(of->der, fill, 0xff), of->party);
}

static void test_a_damaged_encrypted_key_never_looks_temporary(void)
{
    for_each_key_scheme(check_damage);
}

/* SM2 tries a raw ciphertext in two orders, which makes two operations for the second order. */
static void test_a_fault_in_any_form_of_sm2_ciphertext_is_temporary(void)
{
    const Party *bob = party("sm2", ADDRESS);
    EVP_PKEY *public_key = pki_private_key_public(bob->key);
    const CmsKeyScheme *scheme =
        cms_recipient_list_scheme(public_key, &(CmsOptions){cms_profile_of_key(public_key)}, NULL);
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    KeyFault fault;
    g_autoptr(PkiPrivateKey) key = faulty_key_new(bob->key, &fault);
    const CmsKeyJob job = {public_key, .private_key = key, .key_size = 16, .arena = arena};
    const uint8_t raw[64 + 32 + 16] = {1};
    g_autoptr(GError) error = NULL;

    for (unsigned at = 1; at <= 3; at++) {
        fault = (KeyFault){at, ERROR_SYSTEM};
        assert_fails(scheme->unwrap(scheme, &job, (AsnBytes){raw, sizeof raw}, &(Secret){0}, &error), error,
                     (at <= 2 ? ERROR_SYSTEM : ERROR_INVALID),
                     at <= 2 ? FAULTY_KEY_MESSAGE : cms_undecryptable_text);
    }
}

static void test_other_failures_of_a_key_become_invalid(void)
{
    const Party *bob = party("rsa2048", ADDRESS);
    g_autoptr(Blob) der = encrypt_to(bob, &(CmsOptions){.variants = CMS_VARIANT_OAEP}, content);
    KeyFault fault = {1, ERROR_LIMIT};
    g_autoptr(PkiPrivateKey) key = faulty_key_new(bob->key, &fault);
    const Party user = {key, bob->cert};
    g_autoptr(GError) error = NULL;

    assert_fails(sign(&(Case){0}, &user, &error), error, ERROR_INVALID, FAULTY_KEY_MESSAGE);
    fault.calls = 0;
    assert_fails(decrypted(der, &user, &error), error, ERROR_INVALID, cms_undecryptable_text);
}

static bool has_secret(EVP_PKEY *key)
{
    OSSL_PARAM *fields = NULL;

    EVP_PKEY_todata(key, EVP_PKEY_KEYPAIR, &fields);
    bool has = OSSL_PARAM_locate(fields, OSSL_PKEY_PARAM_PRIV_KEY)
        || OSSL_PARAM_locate(fields, OSSL_PKEY_PARAM_RSA_D);
    OSSL_PARAM_free(fields);
    ERR_clear_error();
    return has;
}

static void test_the_public_half_is_the_same_key_without_the_secret(void)
{
    CMS_EACH_ROW (profile, kind, key_kinds) {
        if (is_slow(kind))
            continue;
        g_autoptr(EVP_PKEY) pair = pki_key_generate(kind->type, kind->group, kind->bits, NULL);
        g_autoptr(PkiPrivateKey) key = pki_software_key_new(pair, NULL);
        g_autoptr(GBytes) expected = pki_key_info_encode(pair);
        g_autoptr(GBytes) got = pki_key_info_encode(pki_private_key_public(key));

        g_assert_true(g_bytes_equal(got, expected));
        g_assert_true(has_secret(pair));
        g_assert_false(has_secret(pki_private_key_public(key)));
    }
}

static void test_the_public_half_keeps_a_compressed_point(void)
{
    g_autoptr(EVP_PKEY) pair = pki_key_generate("EC", "P-256", 0, NULL);
    int uncompressed_size = i2d_PUBKEY(pair, NULL);

    g_assert_true(
        EVP_PKEY_set_utf8_string_param(pair, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT, "compressed"));
    g_autoptr(PkiPrivateKey) key = pki_software_key_new(pair, NULL);
    g_assert_cmpint(i2d_PUBKEY(pki_private_key_public(key), NULL), ==, uncompressed_size - 32);
}

static void test_a_key_without_a_public_half_is_refused(void)
{
    g_autoptr(EVP_PKEY) only_curve = EVP_PKEY_new();
    g_autoptr(GError) error = NULL;

    g_assert_true(
        EVP_PKEY_copy_parameters(only_curve, pki_private_key_public(party("gost256", ADDRESS)->key)));
    assert_fails(pki_software_key_new(only_curve, &error), error, ERROR_MALFORMED, "damaged");
}

static void test_only_a_key_that_allows_it_is_exported(void)
{
    const Party *bob = party("p256", ADDRESS);
    g_autoptr(PkiPrivateKey) key = faulty_key_new(bob->key, &(KeyFault){0});
    g_autoptr(BIO) pem = BIO_new(BIO_s_mem());
    g_autoptr(GError) error = NULL;

    assert_fails(pki_private_key_export(key, pem, &error), error, ERROR_USAGE, "cannot be exported");
    g_assert_cmpint(BIO_pending(pem), ==, 0);
    g_assert_true(pki_private_key_export(bob->key, pem, NULL));
    g_assert_cmpint(BIO_pending(pem), >, 0);
}

#define ADD(test) g_test_add_func("/cms/" #test, test_##test)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    content = blob_new_copy("text", 4);
    ADD(a_fault_in_signing_is_temporary);
    ADD(a_fault_in_key_transport_or_agreement_is_temporary);
    ADD(a_substitute_key_does_not_hide_a_fault);
    ADD(a_fault_in_any_form_of_sm2_ciphertext_is_temporary);
    ADD(a_damaged_encrypted_key_never_looks_temporary);
    ADD(other_failures_of_a_key_become_invalid);
    ADD(the_public_half_is_the_same_key_without_the_secret);
    ADD(the_public_half_keeps_a_compressed_point);
    ADD(a_key_without_a_public_half_is_refused);
    ADD(only_a_key_that_allows_it_is_exported);
    return g_test_run();
}
