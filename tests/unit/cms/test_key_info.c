/* Compares the fast paths of pki/cert/key_info.h with OpenSSL's encoders and decoders. */
#include "cms/profile/key_kind.h"
#include "pki/cert/key.h"
#include "pki/cert/key_info.h"
#include "pki/issue/issue.h"
#include "tests/unit/cms/support.h"

enum {
    FLIPS = 24
};

static const char *const kinds[] = {"p256",        "p521",      "x25519",  "sm2",     "gost256",
                                    "gost256-cpa", "gost512-c", "bign128", "dstu163", "dstu257"};

static EVP_PKEY *key_of(const char *name)
{
    const CmsKeyKind *kind = cms_key_kind_find(NULL, name, NULL);

    return pki_key_generate(kind->type, kind->group, kind->bits, NULL);
}

static void assert_encoded_alike(EVP_PKEY *key, GBytes *der)
{
    uint8_t *expected = NULL;
    int size = i2d_PUBKEY(key, &expected);

    g_assert_cmpmem(g_bytes_get_data(der, NULL), g_bytes_get_size(der), expected, size);
    OPENSSL_free(expected);
}

static bool decodes_alike(AsnBytes der, EVP_PKEY *like)
{
    g_autoptr(EVP_PKEY) ours = pki_key_info_decode(der, like);
    g_autoptr(EVP_PKEY) theirs = d2i_PUBKEY(NULL, &der.data, (long)der.size);

    g_assert_true(theirs ? pki_key_equal(ours, theirs) : !ours);
    return ours != NULL;
}

static void test_keys_are_written_read_and_refused_as_by_openssl(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    unsigned refused = 0;

    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        g_autoptr(EVP_PKEY) key = key_of(kinds[i]), like = key_of(kinds[i]);
        g_autoptr(EVP_PKEY) unlike = key_of(kinds[(i + 1) % G_N_ELEMENTS(kinds)]);
        GBytes *encoded = pki_key_info_encode(key);
        size_t size;

        assert_encoded_alike(key, encoded);
        g_autofree uint8_t *der = g_bytes_unref_to_data(encoded, &size);
        g_assert_true(decodes_alike((AsnBytes){der, size}, like));
        g_assert_true(decodes_alike((AsnBytes){der, size}, unlike));
        g_assert_false(decodes_alike((AsnBytes){der, size - 1}, like));
        for (int flip = 0; flip < FLIPS; flip++) {
            int bit = g_rand_int_range(random, 0, 8 * (int)size);

            der[bit / 8] ^= 1 << bit % 8;
            refused += !decodes_alike((AsnBytes){der, size}, like);
            der[bit / 8] ^= 1 << bit % 8;
        }
    }
    g_assert_cmpuint(refused, >, FLIPS * G_N_ELEMENTS(kinds) / 2);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    g_test_add_func("/keys are written, read and refused as by OpenSSL",
                    test_keys_are_written_read_and_refused_as_by_openssl);
    return g_test_run();
}
