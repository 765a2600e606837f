/* Known answers of DSTU 7564 and DSTU 7624, and values computed by Bouncy Castle 1.72 and UAPKI 2.0.16. */
#include "crypto/dstu/dstu.h"
#include "tests/unit/crypto/support.h"

#define DKE_2                                                                                                \
    "e937f4cb6ad10582adc76e81f3b409524b1f92ec6a87350d451c7e92afbd0863"                                       \
    "cb39f04572ed1a86873a96e5d04c12fbf0e68d59a31c4b7243ed502b1a769f8c"
#define DESCENDING_KEY "1f1e1d1c1b1a191817161514131211100f0e0d0c0b0a09080706050403020100"

static const struct {
    const char *name, *kek, *key, *wrapped;
} wraps[] = {
    {DSTU_28147_WRAP, "ad8408db170ec03d141bad6a6d328aa45c5f7b6cb93d59983280971daec261e7",
     "f111b907836367fa94f9fbbb738943bd203e82c2afe9a961db7fc26d5731717d",
     "fa54665f9b69a6dbf5b132f4b5dd3972bcd8662200862931f96854ecd5d67cccb901a5b2647f7d13b548effb"},
    {DSTU_KALYNA_WRAP, "202dfcbb32188538ae1a9af4c0402b443fefbbdd003a7b0925c843999955699d",
     "3edb079de8d3d9425cc9aef17c43da0081f623adab28b13af1fdcb6c167c90ae",
     "38f0c04472d7597f522b2e2993d32989e6017b54e75fa8484876fd1852f8e9ac53ec96b0e57ebb1c4811f7897b80fed6"
     "d61aab550df88fe879cece26a4f098521c56666cabb6b8657fdb212e8c725b538af15601eecd3cf6c2133f64fece3051"},
};

/* Hashes the first `size` counting bytes, in two pieces. */
static unsigned hash(const char *name, size_t size, uint8_t *out)
{
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, name, NULL);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GByteArray) message = counting(0, size + 1);
    unsigned length = 0;

    g_assert_true(EVP_DigestInit_ex2(context, digest, NULL));
    g_assert_true(EVP_DigestUpdate(context, message->data, size / 3));
    g_assert_true(EVP_DigestUpdate(context, message->data + size / 3, size - size / 3));
    g_assert_true(EVP_DigestFinal_ex(context, out, &length));
    return length;
}

/* Returns the size of the MAC, or 0 if it is refused. */
static size_t mac(const char *name, const OSSL_PARAM *params, const GByteArray *key,
                  const GByteArray *message, uint8_t *out)
{
    size_t size = 0;

    return EVP_Q_mac(NULL, name, NULL, NULL, params, key->data, key->len, message->data, message->len, out,
                     32, &size)
        ? size
        : 0;
}

/* Feeds the cipher `step` bytes at a time. NULL if it refuses. */
static GByteArray *run(const char *name, const OSSL_PARAM *params, bool encrypt, const GByteArray *key,
                       const GByteArray *iv, const GByteArray *in, size_t step)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, name, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    g_autoptr(GByteArray) out = counting(0, in->len + 64);
    int done = 0, size = 0;

    if (!EVP_CipherInit_ex2(context, cipher, key->data, iv ? iv->data : NULL, encrypt, params))
        return NULL;
    for (size_t i = 0; i < in->len; i += step, done += size)
        if (!EVP_CipherUpdate(context, out->data + done, &size, in->data + i, (int)MIN(step, in->len - i)))
            return NULL;
    return EVP_CipherFinal_ex(context, out->data + done, &size)
        ? g_byte_array_set_size(g_steal_pointer(&out), done + size)
        : NULL;
}

/* The ciphertext ends in `expected` and decrypts again, however the data is cut up. */
static void assert_encrypts(const char *name, const OSSL_PARAM *params, const GByteArray *key,
                            const GByteArray *iv, const GByteArray *plain, const char *expected)
{
    static const size_t steps[] = {1, 13, 32, 45, 9999};
    size_t tail = strlen(expected) / 2;

    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        g_autoptr(GByteArray) encrypted = run(name, params, true, key, iv, plain, steps[i]);

        g_assert_nonnull(encrypted);
        g_assert_cmpuint(encrypted->len, ==, plain->len);
        assert_hex(encrypted->data + encrypted->len - tail, tail, expected);
        g_autoptr(GByteArray) decrypted = run(name, params, false, key, iv, encrypted, steps[i]);

        g_assert_cmpmem(decrypted->data, decrypted->len, plain->data, plain->len);
    }
}

static void test_digests_give_the_known_answers(void)
{
    static const struct {
        const char *name;
        size_t size;
        const char *digest;
    } cases[] = {
        {DSTU_HASH, 0, "5df74e647fed52c1e941b26d546b8c689112f207eb8542965fdd9cd3083e5282"},
        {DSTU_ARC "2.1", 200, "63ff4fcfbcf6548b31b216df7b797ad1e1c1268e5811224c00df8469bead3430"},
        {DSTU_KUPYNA_256, 0, "cd5101d1ccdf0d1d1f4ada56e888cd724ca1a0838a3521e7131d4fb78d0f5eb6"},
        {DSTU_ARC "2.2.1", 64, "08f4ee6f1be6903b324c4e27990cb24ef69dd58dbe84813ee0a52f6631239875"},
        {DSTU_KUPYNA_256_SECRET, 95, "1075c8b0cb910f116bda5fa1f19c29cf8ecc75caff7208ba2994b68fc56e8d16"},
        {DSTU_ARC "2.2.2", 64,
         "c80a2dfb3afdfb02f46992b5edbe536b3560dd1d7e29c6f53978af58b444e37ba685c0dd910533ba5d78efffc13de62a"},
        {DSTU_ARC "2.2.3", 128,
         "76ed1ac28b1d0143013ffa87213b4090b356441263c13e03fa060a8cada32b97"
         "9635657f256b15d5fca4a174de029f0b1b4387c878fcc1c00e8705d783fd7ffe"},
    };
    uint8_t out[64];

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
        assert_hex(out, hash(cases[i].name, cases[i].size, out), cases[i].digest);
}

/* The expected value is the SHA-256 of all the digests in a row. */
static void test_kupyna_pads_every_length_as_bouncy_castle_does(void)
{
    static const char *const cases[][2] = {
        {DSTU_KUPYNA_256, "881fa2c63a6c837f5d975f87f77d22e5261bd80ba3482a78cf90eba547dbd254"},
        {DSTU_KUPYNA_256_SECRET, "881fa2c63a6c837f5d975f87f77d22e5261bd80ba3482a78cf90eba547dbd254"},
        {DSTU_KUPYNA_384, "ec26bef2ed47316e482b236954262935ca5c79b8ef4ab0943013e26d158c3d21"},
        {DSTU_KUPYNA_512, "c1338203af72f815e9513ce47d336095dee8765af67aefd2ad3fb19eba586a5e"},
    };
    uint8_t out[64];

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GChecksum) all = g_checksum_new(G_CHECKSUM_SHA256);

        for (size_t size = 0; size <= 260; size++)
            g_checksum_update(all, out, hash(cases[i][0], size, out));
        g_assert_cmpstr(g_checksum_get_string(all), ==, cases[i][1]);
    }
}

static void test_kupyna_mac_gives_the_known_answer(void)
{
    g_autoptr(GByteArray) key = from_hex(DESCENDING_KEY);
    g_autoptr(GByteArray) message = counting(0, 31);
    uint8_t out[32];

    assert_hex(out, mac(DSTU_KUPYNA_MAC, NULL, key, message, out),
               "b60594d56fa79ba210314c72c2495087ccd0a99fc04acfe2a39ef669925d98ee");
    g_assert_cmpuint(mac(DSTU_KUPYNA_MAC, NULL, message, message, out), ==, 0);
    assert_error_mentions("takes 32 bytes");
}

static void test_kupyna_mac_pads_every_length_as_bouncy_castle_does(void)
{
    g_autoptr(GChecksum) all = g_checksum_new(G_CHECKSUM_SHA256);
    g_autoptr(GByteArray) key = counting(0, 32);
    uint8_t out[32];

    for (size_t size = 0; size <= 130; size++) {
        g_autoptr(GByteArray) message = counting(0, size);

        g_checksum_update(all, out, (gssize)mac(DSTU_KUPYNA_MAC, NULL, key, message, out));
    }
    g_assert_cmpstr(g_checksum_get_string(all), ==,
                    "a3ba866780bfaad0d92f2f2ad5ed60dad5716ee6ae1c40ba7624763ae22ee1f2");
}

static void test_pbkdf2_runs_over_gost_34311(void)
{
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, DSTU_HASH, NULL);
    g_autoptr(GByteArray) salt = counting(0, 32);
    uint8_t key[32];

    g_assert_true(PKCS5_PBKDF2_HMAC("test1234", -1, salt->data, 32, 1000, digest, sizeof key, key));
    assert_hex(key, sizeof key, "6753c6ddfc90f5b84141899ccc4c8ba6047f8b8c99dec87ad2949cd6b8eec160");
}

static void test_gost_28147_follows_the_dke_and_never_meshes_its_key(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) iv = counting(0, 8);
    g_autoptr(GByteArray) plain = counting(64, 5003);
    g_autoptr(GByteArray) dke = from_hex(DKE_2);
    const OSSL_PARAM second[] = {OSSL_PARAM_octet_string(DSTU_PARAM_DKE, dke->data, dke->len),
                                 OSSL_PARAM_END};
    uint8_t out[32];

    assert_encrypts(DSTU_28147_CFB, NULL, key, iv, plain, "7dc58237ac323ffc44c58c4c623f52df");
    assert_encrypts(DSTU_28147_CTR, NULL, key, iv, plain, "a3590f9142a3669d1c0ee60ada423b2d");
    assert_encrypts(DSTU_ARC "1.1.3", second, key, iv, plain, "8338f3945a639d86ea0c9e3bfd81383c");
    assert_encrypts(DSTU_ARC "1.1.2", second, key, iv, plain, "2709517139848c4d8203f3a109d9485a");
    g_byte_array_set_size(plain, 2003);
    assert_hex(out, mac(DSTU_28147_MAC, NULL, key, plain, out), "f6329d1a");
    assert_hex(out, mac(DSTU_28147_MAC, second, key, plain, out), "e539dacf");
}

static void test_gost_28147_refuses_sizes_that_it_has_no_meaning_for(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) block = counting(64, 8);
    g_autoptr(GByteArray) encrypted = run(DSTU_28147_ECB, NULL, true, key, NULL, block, 8);
    const OSSL_PARAM short_dke[] = {OSSL_PARAM_octet_string(DSTU_PARAM_DKE, key->data, 32), OSSL_PARAM_END};
    uint8_t out[32];

    assert_hex(encrypted->data, encrypted->len, "723b7d2b927db0f6");
    g_assert_null(run(DSTU_28147_ECB, NULL, true, key, NULL, block, 7));
    assert_error_mentions("whole blocks");
    g_assert_null(run(DSTU_28147_ECB, short_dke, true, key, NULL, block, 8));
    assert_error_mentions("64 octets");
    g_assert_cmpuint(mac(DSTU_28147_MAC, NULL, key, block, out), ==, 0);
    assert_error_mentions("more than one block");
}

static void test_a_short_last_block_of_kalyna_cfb_takes_the_end_of_the_key_stream(void)
{
    g_autoptr(GByteArray) key = from_hex(DESCENDING_KEY);
    g_autoptr(GByteArray) iv = from_hex("3f3e3d3c3b3a393837363534333231302f2e2d2c2b2a29282726252423222120");
    g_autoptr(GByteArray) plain =
        from_hex("7758a939dd6bd00caf9153e5a5d5a66129105ca1ea54a97c06fa4a40960a068f61c3e424de950151ac"
                 "46879d84a3bcc24ec8fb69008daf016ef9832ffd3db39d02185fdb782dc28eac27b35179fca40640");

    assert_encrypts(DSTU_KALYNA_CFB, NULL, key, iv, plain,
                    "9f9e9d9c9b9a999897969594939291908f8e8d8c8b8a898887868584838281807f7e7d7c7b7a797877"
                    "767574737271706f6e6d6c6b6a696867666564636261605f5e5d5c5b5a595857565554535251504f");
}

static void test_kalyna_cbc_gives_the_known_answer(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) iv = counting(32, 32);
    g_autoptr(GByteArray) plain = counting(64, 96);
    const OSSL_PARAM unpadded[] = {OSSL_PARAM_uint("padding", &(unsigned){0}), OSSL_PARAM_END};

    assert_encrypts(
        DSTU_KALYNA_CBC, unpadded, key, iv, plain,
        "9cdfdaa75929e7c2a5cfc1bf16b42c5ae3886d0258e8c577dc01daf62d185fb999b9867736b87110f5f1bc7481912c59"
        "3f48ff79e2afdfab9f704a277ec3e557b1b0a9f223dae6ed5af591c4f2d6fb22e48334f5e9b96b1a2ea5200f30a406ce");
}

static void test_keys_wrapped_by_uapki_unwrap_unless_a_byte_is_changed(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) kek = from_hex(wraps[i].kek);
        g_autoptr(GByteArray) wrapped = from_hex(wraps[i].wrapped);
        g_autoptr(GByteArray) key = run(wraps[i].name, NULL, false, kek, NULL, wrapped, wrapped->len);

        assert_hex(key->data, key->len, wraps[i].key);
        for (unsigned at = 0; at < wrapped->len; at++) {
            wrapped->data[at] ^= 1;
            g_assert_null(run(wraps[i].name, NULL, false, kek, NULL, wrapped, wrapped->len));
            assert_error_mentions("MAC is wrong");
            wrapped->data[at] ^= 1;
        }
        g_assert_null(run(wraps[i].name, NULL, false, kek, NULL, wrapped, wrapped->len - 1));
        assert_error_mentions("the key wrap turns");
    }
}

static void test_each_wrapping_draws_its_own_iv(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) kek = from_hex(wraps[i].kek);
        g_autoptr(GByteArray) key = from_hex(wraps[i].key);
        g_autoptr(GByteArray) first = run(wraps[i].name, NULL, true, kek, NULL, key, key->len);
        g_autoptr(GByteArray) second = run(wraps[i].name, NULL, true, kek, NULL, key, key->len);
        g_autoptr(GByteArray) back = run(wraps[i].name, NULL, false, kek, NULL, first, first->len);

        g_assert_cmpint(memcmp(first->data, second->data, first->len), !=, 0);
        assert_hex(back->data, back->len, wraps[i].key);
    }
}

/* Whether the cipher takes these parameters. If so, it must write them back as they were. */
static bool keeps_parameters(const char *key, const char *name, const char *hex)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, name, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    g_autoptr(GByteArray) der = from_hex(hex);
    uint8_t written[128];
    OSSL_PARAM in[] = {OSSL_PARAM_octet_string(key, der->data, der->len), OSSL_PARAM_END};
    OSSL_PARAM out[] = {OSSL_PARAM_octet_string(key, written, sizeof written), OSSL_PARAM_END};

    if (!EVP_DecryptInit_ex2(context, cipher, NULL, NULL, in)) {
        assert_error_mentions("unusable parameters");
        return false;
    }
    g_assert_true(EVP_CIPHER_CTX_get_params(context, out));
    assert_hex(written, out[0].return_size, hex);
    return true;
}

static void check_parameters_under(const char *key)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, DSTU_28147_CFB, NULL);

    g_assert_nonnull(OSSL_PARAM_locate_const(EVP_CIPHER_gettable_ctx_params(cipher), key));
    g_assert_true(keeps_parameters(key, DSTU_28147_CFB, "304c040800010203040506070440" DKE_2));
    g_assert_false(keeps_parameters(key, DSTU_28147_CFB, "302c040800010203040506070420" DESCENDING_KEY));
    g_assert_true(keeps_parameters(key, DSTU_KALYNA_CBC, "30220420" DESCENDING_KEY));
    g_assert_false(keeps_parameters(key, DSTU_KALYNA_CBC, "300a04080001020304050607"));
}

/* The names are spelled out, because the test is that they do not depend on OpenSSL's headers. */
static void test_parameters_carry_the_iv_and_the_dke_under_the_name_of_every_openssl(void)
{
    check_parameters_under("alg_id_param");        /* 3.0 to 3.3 */
    check_parameters_under("algorithm-id-params"); /* since 3.4 */
    check_parameters_under(OSSL_CIPHER_PARAM_ALGORITHM_ID_PARAMS);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(digests_give_the_known_answers);
    ADD_TEST(kupyna_pads_every_length_as_bouncy_castle_does);
    ADD_TEST(kupyna_mac_gives_the_known_answer);
    ADD_TEST(kupyna_mac_pads_every_length_as_bouncy_castle_does);
    ADD_TEST(pbkdf2_runs_over_gost_34311);
    ADD_TEST(gost_28147_follows_the_dke_and_never_meshes_its_key);
    ADD_TEST(gost_28147_refuses_sizes_that_it_has_no_meaning_for);
    ADD_TEST(a_short_last_block_of_kalyna_cfb_takes_the_end_of_the_key_stream);
    ADD_TEST(kalyna_cbc_gives_the_known_answer);
    ADD_TEST(keys_wrapped_by_uapki_unwrap_unless_a_byte_is_changed);
    ADD_TEST(each_wrapping_draws_its_own_iv);
    ADD_TEST(parameters_carry_the_iv_and_the_dke_under_the_name_of_every_openssl);
    return g_test_run();
}
