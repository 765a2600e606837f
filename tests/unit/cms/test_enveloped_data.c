#include "tests/unit/cms/support.h"

#include "cms/algorithm/key_operations.h"
#include "cms/recipient/recipient_write.h"

#include <openssl/rsa.h>
#include <string.h>

#define AES "\x06\x09\x60\x86\x48\x01\x65\x03\x04\x01"
#define MODULUS_SIZE 256
#define KEY_SIZE 32

static void test_every_cipher_returns_content_of_any_length(void)
{
    static const size_t edges[] = {1, 8, 16, 1024, 8192, BLOB_WINDOW, 262144};
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    CMS_EACH_ROW (profile, cipher, ciphers) {
        const Party *bob = party(kind_for(*profile), "bob@b.example");

        for (size_t i = 0; cipher->send && i < 3 * G_N_ELEMENTS(edges); i++) {
            g_autoptr(Blob) content = random_blob(random, edges[i / 3] + i % 3 - 1);
            g_autoptr(Blob) der = encrypt_to(bob, &(CmsOptions){*profile, .cipher = cipher->name}, content);
            g_autoptr(GError) error = NULL;
            g_autoptr(Blob) opened = decrypted(der, bob, &error);

            g_assert_no_error(error);
            g_assert_true(same_bytes(opened, content));
        }
    }
}

static void test_no_changed_bit_passes_an_authenticating_cipher(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    g_autoptr(Blob) content = random_blob(random, 50);

    CMS_EACH_ROW (profile, cipher, ciphers) {
        if (!cipher->send || cipher->tag_size == 0)
            continue;

        const Party *bob = party(kind_for(*profile), "bob@b.example");
        g_autoptr(Blob) der = encrypt_to(bob, &(CmsOptions){*profile, .cipher = cipher->name}, content);
        for (uint64_t byte = 0; byte < blob_size(der); byte++) {
            g_autoptr(Blob) damaged = with_flipped_bit(der, byte * 8 + g_rand_int_range(random, 0, 8));
            g_autoptr(Blob) released = decrypted(damaged, bob, NULL);

            g_assert_true(!released || same_bytes(released, content));
        }
    }
}

static void test_auth_enveloped_data_needs_a_cipher_that_authenticates(void)
{
    const Party *bob = party("rsa2048", "bob@b.example");
    g_autoptr(Blob) content = blob_new_copy("text", 4);
    g_autoptr(Blob) der = encrypt_to(bob, &(CmsOptions){.cipher = "aes-256-gcm"}, content);
    g_autoptr(Blob) cbc = with_replaced(der, AES "\x2e\x30\x11", AES "\x2a\x04\x11", 13, true);
    g_autoptr(GError) error = NULL;

    assert_fails(decrypted(cbc, bob, &error), error, ERROR_MALFORMED, "does not authenticate");
}

static void test_a_stranger_is_told_that_it_is_not_for_their_key(void)
{
    g_autoptr(Blob) content = blob_new_copy("text", 4);
    g_autoptr(Blob) der = encrypt_to(party("p256", "bob@b.example"), &(CmsOptions){0}, content);
    g_autoptr(GError) error = NULL;

    assert_fails(decrypted(der, party("p256", "carol@c.example"), &error), error, ERROR_NO_KEY,
                 "not encrypted to");
}

/* Returns the content key that RSA key transport gets from this padded block. */
static Secret unwrap_block(const uint8_t *block)
{
    const PkiPrivateKey *own = party("rsa2048", "bob@b.example")->key;
    EVP_PKEY *rsa = pki_private_key_public(own);
    const CmsKeyScheme *scheme = cms_recipient_list_scheme(rsa, &(CmsOptions){cms_profile_of_key(rsa)}, NULL);
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, rsa, NULL);
    uint8_t wrapped[MODULUS_SIZE];
    size_t size = sizeof wrapped;
    Secret key = {0};

    g_assert_true(EVP_PKEY_encrypt_init(context) > 0
                  && EVP_PKEY_CTX_set_rsa_padding(context, RSA_NO_PADDING) > 0
                  && EVP_PKEY_encrypt(context, wrapped, &size, block, MODULUS_SIZE) > 0);
    g_assert_true(scheme->unwrap(scheme, &(CmsKeyJob){rsa, .private_key = own, .key_size = KEY_SIZE},
                                 (AsnBytes){wrapped, size}, &key, NULL));
    g_assert_cmpuint(key.size, ==, KEY_SIZE);
    return key;
}

static void test_bad_rsa_padding_gives_a_steady_wrong_key_and_no_error(void)
{
    enum {
        SEPARATOR = MODULUS_SIZE - KEY_SIZE - 1
    };
    static const struct {
        size_t at;
        uint8_t value;
    } faults[] = {{0, 1}, {1, 1}, {2, 0}, {100, 0}, {SEPARATOR - 1, 0}, {SEPARATOR, 7}};
    uint8_t good[MODULUS_SIZE];

    memset(good, 0x5a, sizeof good);
    good[0] = good[SEPARATOR] = 0;
    good[1] = 2;

    Secret right = unwrap_block(good), previous = right;
    g_assert_cmpmem(right.data, KEY_SIZE, good + SEPARATOR + 1, KEY_SIZE);
    for (size_t i = 0; i < G_N_ELEMENTS(faults); i++) {
        uint8_t bad[MODULUS_SIZE];

        memcpy(bad, good, sizeof bad);
        bad[faults[i].at] = faults[i].value;

        Secret first = unwrap_block(bad), again = unwrap_block(bad);
        g_assert_cmpmem(first.data, KEY_SIZE, again.data, KEY_SIZE);
        g_assert_cmpint(memcmp(first.data, right.data, KEY_SIZE), !=, 0);
        g_assert_cmpint(memcmp(first.data, previous.data, KEY_SIZE), !=, 0);
        previous = first;
    }
}

static void test_an_originator_key_off_the_curve_is_refused(void)
{
    const Party *bob = party("p256", "bob@b.example");
    g_autoptr(Blob) content = blob_new_copy("text", 4);
    g_autoptr(Blob) der = encrypt_to(bob, &(CmsOptions){0}, content);
    g_autoptr(GBytes) bytes = blob_load(der, NULL);
    AsnBytes all = asn_bytes_of(bytes);
    const uint8_t *point = memmem(all.data, all.size, "\x03\x42\x00\x04", 4);
    g_autoptr(Blob) damaged = with_flipped_bit(der, (point - all.data + 40) * 8);
    g_autoptr(GError) error = NULL;

    assert_fails(decrypted(damaged, bob, &error), error, ERROR_INVALID, "not a valid point");
}

#define ADD(test) g_test_add_func("/cms/" #test, test_##test)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD(every_cipher_returns_content_of_any_length);
    ADD(no_changed_bit_passes_an_authenticating_cipher);
    ADD(auth_enveloped_data_needs_a_cipher_that_authenticates);
    ADD(a_stranger_is_told_that_it_is_not_for_their_key);
    ADD(bad_rsa_padding_gives_a_steady_wrong_key_and_no_error);
    ADD(an_originator_key_off_the_curve_is_refused);
    return g_test_run();
}
