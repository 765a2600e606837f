/* SM3 and SM4 at every level, against the examples of GB/T 32905 and GB/T 32907 and against OpenSSL's own. */
#include "crypto/cpu.h"
#include "crypto/sm/sm.h"
#include "tests/unit/crypto/support.h"

#include <openssl/kdf.h>
#include <openssl/pkcs12.h>
#include <openssl/provider.h>

#define SEED 32907
#define OPENSSLS "provider=default,-sealgate.prefer"

/* The linker's --wrap lets a test hide VAES, which not every processor with AVX2 has. */
bool real_has(CpuExtra extra) __asm__("__real_cpu_has");
bool limited_has(CpuExtra extra) __asm__("__wrap_cpu_has");

static bool hide_extras;

bool limited_has(CpuExtra extra)
{
    return !hide_extras && real_has(extra);
}

static void at_every_level(const void *test)
{
    CpuLevel best = cpu_level();

    for (CpuLevel level = CPU_PORTABLE; cpu_force(level); level++) {
        (*(GTestFunc const *)test)();
        hide_extras = level == CPU_AVX2;
        if (hide_extras)
            (*(GTestFunc const *)test)();
        hide_extras = false;
    }
    g_assert_true(cpu_force(best));
}

#define ADD_LEVEL_TEST(name) g_test_add_data_func("/" #name, &(GTestFunc){test_##name}, at_every_level)

static GByteArray *random_bytes(GRand *random, size_t size)
{
    GByteArray *bytes = counting(0, size);

    for (size_t i = 0; i < size; i++)
        bytes->data[i] = g_rand_int(random);
    return bytes;
}

static EVP_CIPHER *openssls_cipher(const char *name)
{
    EVP_CIPHER *cipher = EVP_CIPHER_fetch(NULL, name, OPENSSLS);

    g_assert_cmpstr(OSSL_PROVIDER_get0_name(EVP_CIPHER_get0_provider(cipher)), ==, "default");
    return cipher;
}

static void test_openssls_names_and_objects_lead_to_ours(void)
{
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, "1.2.156.10197.1.401", NULL);
    const EVP_CIPHER *ciphers[] = {EVP_sm4_cbc(), EVP_sm4_ecb()};

    g_assert_cmpstr(OSSL_PROVIDER_get0_name(EVP_MD_get0_provider(digest)), ==, "sealgate");
    g_assert_cmpint(EVP_MD_get_type(digest), ==, NID_sm3);
    for (size_t i = 0; i < G_N_ELEMENTS(ciphers); i++) {
        g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();

        g_assert_true(EVP_EncryptInit_ex2(context, ciphers[i], NULL, NULL, NULL));
        const EVP_CIPHER *chosen = EVP_CIPHER_CTX_get0_cipher(context);
        g_assert_true(EVP_CIPHER_get0_provider(chosen) == EVP_MD_get0_provider(digest));
        g_assert_cmpint(EVP_CIPHER_get_nid(chosen), ==, EVP_CIPHER_get_nid(ciphers[i]));
    }
}

static void test_the_standards_examples_come_out(void)
{
    g_autoptr(GByteArray) key = from_hex("0123456789abcdeffedcba9876543210");
    g_autoptr(GByteArray) sealed = run_cipher("SM4-ECB", NULL, true, key, NULL, key);
    uint8_t hash[32];

    assert_hex(sealed->data, 16, "681edf34d206965e86b3e94f536e4246");
    g_assert_true(EVP_Q_digest(NULL, "SM3", NULL, "abc", 3, hash, NULL));
    assert_hex(hash, sizeof hash, "66c7f0f462eeedd9d1f2d46bdc10e4e24167c4875cf2f7a2297da02b8f4ba8e0");
}

static void test_sm3_agrees_with_openssl_at_any_length_and_split(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    g_autoptr(EVP_MD) ours = EVP_MD_fetch(NULL, "SM3", NULL), theirs = EVP_MD_fetch(NULL, "SM3", OPENSSLS);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();

    g_assert_cmpstr(OSSL_PROVIDER_get0_name(EVP_MD_get0_provider(theirs)), ==, "default");
    for (int size = 0; size < 3000; size += size < 200 ? 1 : 23) {
        g_autoptr(GByteArray) message = random_bytes(random, size);
        int cut = g_rand_int_range(random, 0, size + 1);
        uint8_t expected[32], hash[32];

        g_assert_true(EVP_Digest(message->data, size, expected, NULL, theirs, NULL));
        g_assert_true(EVP_DigestInit_ex2(context, ours, NULL));
        g_assert_true(EVP_DigestUpdate(context, message->data, cut));
        g_assert_true(EVP_DigestUpdate(context, message->data + cut, size - cut));
        g_assert_true(EVP_DigestFinal_ex(context, hash, NULL));
        g_assert_cmpmem(hash, sizeof hash, expected, sizeof expected);
    }
}

/* In two pieces. The key is also the IV. */
static GByteArray *run(const EVP_CIPHER *cipher, bool encrypt, const uint8_t *key, const GByteArray *in,
                       int cut)
{
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    GByteArray *out = counting(0, in->len + 16);
    int first, second, last;

    g_assert_true(EVP_CipherInit_ex2(context, cipher, key, key, encrypt, NULL));
    g_assert_true(EVP_CipherUpdate(context, out->data, &first, in->data, cut));
    g_assert_true(EVP_CipherUpdate(context, out->data + first, &second, in->data + cut, (int)in->len - cut));
    g_assert_true(EVP_CipherFinal_ex(context, out->data + first + second, &last));
    return g_byte_array_set_size(out, first + second + last);
}

static void test_ecb_and_cbc_agree_with_openssl_at_any_length_and_split_and_in_place(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    for (int size = 0; size < 9000; size += size < 70 ? 1 : 93) {
        const char *name = size % 2 ? "SM4-ECB" : "SM4-CBC";
        g_autoptr(EVP_CIPHER) ours = EVP_CIPHER_fetch(NULL, name, NULL), theirs = openssls_cipher(name);
        g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
        g_autoptr(GByteArray) key = random_bytes(random, 16), plain = random_bytes(random, size);
        int cut = g_rand_int_range(random, 0, size + 1), whole = size - size % 16, done;
        g_autoptr(GByteArray) expected = run(theirs, true, key->data, plain, 0);
        g_autoptr(GByteArray) sealed = run(ours, true, key->data, plain, cut);
        g_autoptr(GByteArray) opened = run(ours, false, key->data, expected, cut);

        g_assert_cmpmem(sealed->data, sealed->len, expected->data, expected->len);
        g_assert_cmpmem(opened->data, opened->len, plain->data, plain->len);
        for (int encrypt = 0; encrypt < 2; encrypt++) {
            g_assert_true(EVP_CipherInit_ex2(context, ours, key->data, key->data, encrypt, NULL));
            g_assert_true(EVP_CIPHER_CTX_set_padding(context, 0));
            g_assert_true(EVP_CipherUpdate(context, sealed->data, &done, sealed->data, whole));
            g_assert_cmpmem(sealed->data, done, (encrypt ? expected : plain)->data, whole);
        }
    }
}

/* GCM's content starts at the counter 2. Byte by byte, its tag comes from single blocks. */
static void test_long_gcm_agrees_with_openssls_counter_mode_and_with_single_blocks(void)
{
    g_autoptr(GByteArray) key = from_hex("0123456789abcdeffedcba9800000002"), plain = counting(1, 7001);
    g_autoptr(EVP_CIPHER) gcm = EVP_CIPHER_fetch(NULL, SM_SM4_GCM, NULL), ctr = openssls_cipher("SM4-CTR");
    g_autoptr(GByteArray) expected = run(ctr, true, key->data, plain, 0), text = counting(1, plain->len);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    uint8_t tag[16];
    int done;

    g_assert_true(EVP_EncryptInit_ex2(context, gcm, key->data, key->data, NULL));
    g_assert_true(EVP_EncryptUpdate(context, text->data, &done, text->data, (int)text->len));
    g_assert_true(EVP_EncryptFinal_ex(context, tag, &done));
    g_assert_cmpint(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, sizeof tag, tag), >, 0);
    g_assert_cmpmem(text->data, text->len, expected->data, expected->len);
    g_assert_true(EVP_DecryptInit_ex2(context, gcm, key->data, key->data, NULL));
    for (size_t i = 0; i < text->len; i++)
        g_assert_true(EVP_DecryptUpdate(context, text->data + i, &done, text->data + i, 1));
    g_assert_cmpint(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag), >, 0);
    g_assert_true(EVP_DecryptFinal_ex(context, tag, &done));
    g_assert_cmpmem(text->data, text->len, plain->data, plain->len);
}

static void test_pbkdf2_over_hmac_agrees_with_openssl(void)
{
    EVP_KDF *kdf = EVP_KDF_fetch(NULL, "PBKDF2", NULL);
    EVP_KDF_CTX *context = EVP_KDF_CTX_new(kdf);
    char text[] = "password and salt";
    unsigned iterations = 5;
    const OSSL_PARAM params[] = {
        OSSL_PARAM_utf8_string("digest", (char *)"SM3", 3),
        OSSL_PARAM_utf8_string("properties", (char *)OPENSSLS, strlen(OPENSSLS)),
        OSSL_PARAM_octet_string("pass", text, sizeof text),
        OSSL_PARAM_octet_string("salt", text, sizeof text),
        OSSL_PARAM_uint("iter", &iterations),
        OSSL_PARAM_END,
    };
    uint8_t expected[40], key[40];

    g_assert_cmpint(EVP_KDF_derive(context, expected, sizeof expected, params), ==, 1);
    g_assert_true(PKCS5_PBKDF2_HMAC(text, sizeof text, (uint8_t *)text, sizeof text, (int)iterations,
                                    EVP_sm3(), sizeof key, key));
    g_assert_cmpmem(key, sizeof key, expected, sizeof expected);
    EVP_KDF_CTX_free(context);
    EVP_KDF_free(kdf);
}

/* The IV travels in the ASN.1 parameters. */
static void test_openssl_and_we_open_each_others_pkcs8(void)
{
    g_autoptr(EVP_PKEY) key = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    g_autoptr(PKCS8_PRIV_KEY_INFO) info = EVP_PKEY2PKCS8(key);

    for (int ours = 0; ours < 2; ours++) {
        const char *writer = ours ? NULL : OPENSSLS, *reader = ours ? OPENSSLS : NULL;
        g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, "SM4-CBC", writer);
        X509_SIG *sealed = PKCS8_encrypt_ex(-1, cipher, "secret", -1, NULL, 0, 2, info, NULL, writer);

        g_assert_nonnull(sealed);
        g_autoptr(PKCS8_PRIV_KEY_INFO) opened = PKCS8_decrypt_ex(sealed, "secret", -1, NULL, reader);
        g_autoptr(EVP_PKEY) same = EVP_PKCS82PKEY(opened);
        g_assert_cmpint(EVP_PKEY_eq(key, same), ==, 1);
        g_assert_null(PKCS8_decrypt_ex(sealed, "wrong", -1, NULL, reader));
        X509_SIG_free(sealed);
    }
    ERR_clear_error();
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(openssls_names_and_objects_lead_to_ours);
    ADD_LEVEL_TEST(the_standards_examples_come_out);
    ADD_LEVEL_TEST(sm3_agrees_with_openssl_at_any_length_and_split);
    ADD_LEVEL_TEST(ecb_and_cbc_agree_with_openssl_at_any_length_and_split_and_in_place);
    ADD_LEVEL_TEST(long_gcm_agrees_with_openssls_counter_mode_and_with_single_blocks);
    ADD_TEST(pbkdf2_over_hmac_agrees_with_openssl);
    ADD_TEST(openssl_and_we_open_each_others_pkcs8);
    return g_test_run();
}
