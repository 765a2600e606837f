/* sealgate.so in a program that knows nothing else of sealgate. Each test has a process of its own, as the
 * module is set up once in each. */
#include "base/openssl.h"

#include <glib/gstdio.h>
#include <openssl/provider.h>
#include <stdbool.h>

/* A key on dstu-m257 under the big-endian OID, with DKE no. 2. */
#define DSTU_KEY_WITH_OWN_DKE                                                                                \
    "MIGJAgEAMGIGDSqGJAIBAQEBAwEBAQEwUQYNKoYkAgEBAQEDAQECBgRA6Tf0y2rRBYKtx26B87QJUksfkuxqhzUNRRx+kq+9CGPL"   \
    "OfBFcu0ahoc6luXQTBL78OaNWaMcS3JD7VArGnafjAQgAQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA="

static const uint8_t message[] = "message";
static const char *module;

static bool is_in_own_process(void)
{
    if (g_test_subprocess())
        return true;
    g_test_trap_subprocess(NULL, 120UL * G_USEC_PER_SEC, G_TEST_SUBPROCESS_INHERIT_STDERR);
    g_test_trap_assert_passed();
    return false;
}

typedef struct {
    OSSL_LIB_CTX *library;
    OSSL_PROVIDER *ours, *stock;
} Host;

static Host host_open(OSSL_LIB_CTX *library)
{
    Host host = {library, OSSL_PROVIDER_load(library, module), OSSL_PROVIDER_load(library, "default")};

    g_assert_nonnull(host.ours);
    g_assert_nonnull(host.stock);
    return host;
}

static void host_close(const Host *host)
{
    g_assert_true(OSSL_PROVIDER_unload(host->ours));
    g_assert_true(OSSL_PROVIDER_unload(host->stock));
    if (host->library)
        OSSL_LIB_CTX_free(host->library);
}

static EVP_PKEY *generate(OSSL_LIB_CTX *library, const char *type)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(library, type, NULL);
    EVP_PKEY *key = NULL;

    g_assert_cmpint(EVP_PKEY_keygen_init(context), ==, 1);
    g_assert_cmpint(EVP_PKEY_generate(context, &key), ==, 1);
    return key;
}

static void assert_signs(EVP_PKEY *key, OSSL_LIB_CTX *signer, OSSL_LIB_CTX *verifier)
{
    g_autoptr(EVP_MD_CTX) signing = EVP_MD_CTX_new();
    g_autoptr(EVP_MD_CTX) verifying = EVP_MD_CTX_new();
    uint8_t signature[256];
    size_t size = sizeof signature;

    g_assert_cmpint(EVP_DigestSignInit_ex(signing, NULL, NULL, signer, NULL, key, NULL), ==, 1);
    g_assert_cmpint(EVP_DigestSign(signing, signature, &size, message, sizeof message), ==, 1);
    g_assert_cmpint(EVP_DigestVerifyInit_ex(verifying, NULL, NULL, verifier, NULL, key, NULL), ==, 1);
    g_assert_cmpint(EVP_DigestVerify(verifying, signature, size, message, sizeof message), ==, 1);
}

static void assert_works(OSSL_LIB_CTX *library)
{
    static const char *const types[] = {"bign-pubkey", "dstu4145", "gost2012_256"};

    for (size_t i = 0; i < G_N_ELEMENTS(types); i++) {
        g_autoptr(EVP_PKEY) key = generate(library, types[i]);

        assert_signs(key, library, library);
    }
}

static void test_private_context_works_and_the_default_one_gains_no_algorithm(void)
{
    if (!is_in_own_process())
        return;
    Host host = host_open(OSSL_LIB_CTX_new());

    assert_works(host.library);
    g_assert_null(EVP_MD_fetch(NULL, "belt-hash", NULL));
    host_close(&host);
}

static void test_module_can_be_unloaded_and_loaded_again(void)
{
    uint8_t hash[EVP_MAX_MD_SIZE];

    if (!is_in_own_process())
        return;
    for (int round = 0; round < 4; round++) {
        Host host = host_open(round < 2 ? OSSL_LIB_CTX_new() : NULL);

        assert_works(host.library);
        host_close(&host);
        g_assert_true(
            EVP_Digest(message, sizeof message, hash, NULL, EVP_get_digestbyname("belt-hash"), NULL));
    }
}

static void test_key_keeps_its_dke_in_a_second_context_that_then_outlives_the_first(void)
{
    if (!is_in_own_process())
        return;
    Host first = host_open(OSSL_LIB_CTX_new()), second = host_open(OSSL_LIB_CTX_new());
    size_t size = 0;
    g_autofree uint8_t *der = g_base64_decode(DSTU_KEY_WITH_OWN_DKE, &size);
    EVP_PKEY *key = d2i_AutoPrivateKey_ex(NULL, &(const uint8_t *){der}, (long)size, first.library, NULL);

    assert_signs(key, second.library, first.library);
    EVP_PKEY_free(key);
    host_close(&first);
    assert_works(second.library);
    host_close(&second);
}

static void test_sm_stays_with_openssl_and_default_properties_with_the_host(void)
{
    if (!is_in_own_process())
        return;
    g_assert_true(EVP_set_default_properties(NULL, "provider=default"));
    Host host = host_open(NULL);
    EVP_PKEY *key = generate(NULL, "SM2");

    assert_signs(key, NULL, NULL);
    g_assert_null(EVP_MD_fetch(NULL, "belt-hash", NULL));
    g_assert_null(EVP_MD_fetch(NULL, "SM3", "provider=sealgate"));
    g_assert_true(EVP_set_default_properties(NULL, ""));
    assert_works(NULL);
    EVP_PKEY_free(key);
    host_close(&host);
}

static void test_module_may_be_loaded_before_the_configuration_that_activates_it_is_read(void)
{
    if (!is_in_own_process())
        return;
    g_autofree char *settings = g_strdup_printf("openssl_conf = init\n[init]\nproviders = list\n"
                                                "[list]\ndefault = stock\nsealgate = ours\n"
                                                "[stock]\nactivate = 1\n[ours]\nactivate = 1\nmodule = %s\n",
                                                module);
    g_autofree char *path = NULL;

    g_assert_true(g_close(g_file_open_tmp(NULL, &path, NULL), NULL));
    g_assert_true(g_file_set_contents(path, settings, -1, NULL));
    g_assert_true(g_setenv("OPENSSL_CONF", path, true));
    Host host = host_open(OSSL_LIB_CTX_new());
    g_unlink(path);
    assert_works(host.library);
    host_close(&host);
    assert_works(NULL);
}

static void test_name_that_the_host_has_given_to_another_oid_is_refused(void)
{
    if (!is_in_own_process())
        return;
    const char *reason = "";

    g_assert_cmpint(OBJ_create("2.999.1", "belt-hash", "belt-hash"), !=, NID_undef);
    g_assert_null(OSSL_PROVIDER_load(NULL, module));
    while (!strstr(reason, "cannot register its OIDs"))
        g_assert_cmpuint(ERR_get_error_all(NULL, NULL, NULL, &reason, NULL), !=, 0);
}

#define ADD_TEST(name) g_test_add_func("/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    module = g_getenv("MODULE");
    g_assert_nonnull(module);
    ADD_TEST(private_context_works_and_the_default_one_gains_no_algorithm);
    ADD_TEST(module_can_be_unloaded_and_loaded_again);
    ADD_TEST(key_keeps_its_dke_in_a_second_context_that_then_outlives_the_first);
    ADD_TEST(sm_stays_with_openssl_and_default_properties_with_the_host);
    ADD_TEST(module_may_be_loaded_before_the_configuration_that_activates_it_is_read);
    ADD_TEST(name_that_the_host_has_given_to_another_oid_is_refused);
    return g_test_run();
}
