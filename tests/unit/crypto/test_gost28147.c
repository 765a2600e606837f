/* GOST 28147-89: CFB, the MAC and the key wraps. */
#include "tests/unit/crypto/support.h"

#define PARAM_Z "1.2.643.7.1.2.5.1.1"
#define CRYPTOPRO_A "1.2.643.2.2.31.1"

/* SHA-256 of the gost engine's ciphertext for counting(0, 3000), which crosses two key meshings. */
static const struct {
    const char *sbox, *sha256;
} ciphertexts[] = {
    {PARAM_Z, "baab8678b5a0c687a6ffb7906284f82312be52a74e23c72df7d21587a5eb0c31"},
    {CRYPTOPRO_A, "fb789261638b9d254feddf442c9f2ae4c2926729f19ce810afd75befeef381fb"},
    {"1.2.643.2.2.31.2", "1617df92caa2f3f15779ddaa4a4ee20a7eb9fabe835dd0ff1eb736e8a78881a2"},
    {"1.2.643.2.2.31.3", "af3b2ea0b1765d1d192c63c448182725d6130038262900292fe10b7b9b8b70ae"},
    {"1.2.643.2.2.31.4", "2d8ba71ee4f91fa0777948318efb02ae115db95bc9187df0277c3bca19edc8fd"},
};

/* The keys of the TC26 examples V.5 and V.7. */
static const struct {
    const char *cipher, *kek, *ukm, *key, *wrapped;
} wraps[] = {
    {GOST_28147_WRAP, "5661f036fa65b4f723a47195c73990bcc761edfeb46692770f6123bf16372d00", "5febcda2665a9042",
     "b3be8dc3326a5e98c4bc623649deb776815191e1b97ca6397954c7b6e21d6020",
     "8d86b64eafbc767ec8e340078332ffed4a8351412490cf3c60a9d9d8c49ddf208182ea54"},
    {GOST_28147_CRYPTOPRO_WRAP, "c8a1076135013de18da4e727d772702016f3c527d8acc457276e1e44a8bdede4",
     "d5be3e5a9184b1f4", "b1a5adf4cba7d0af0bcac7dd14b5d18bb0e552b71078d675a21f3a5075a07f19",
     "9527150c75b291cc22792b53562485e737b525cda71e78595b940daa1f8c19aeb079c81b"},
};

static EVP_CIPHER_CTX *start_cfb(bool encrypt)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, GOST_28147_CFB, NULL);
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) iv = counting(0xa0, 8);
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();

    g_assert_true(EVP_CipherInit_ex2(context, cipher, key->data, NULL, encrypt, NULL));
    g_assert_true(EVP_CipherInit_ex2(context, NULL, NULL, iv->data, -1, NULL));
    return context;
}

static void pass_in_place(EVP_CIPHER_CTX *context, GByteArray *data, size_t chunk)
{
    for (size_t at = 0; at < data->len; at += chunk) {
        int size = (int)MIN(chunk, data->len - at), written = 0;

        g_assert_true(EVP_CipherUpdate(context, data->data + at, &written, data->data + at, size));
        g_assert_cmpint(written, ==, size);
    }
}

static void assert_sha256(const GByteArray *data, const char *expected)
{
    g_autofree char *found = g_compute_checksum_for_data(G_CHECKSUM_SHA256, data->data, data->len);

    g_assert_cmpstr(found, ==, expected);
}

/* RFC 8891 A.4. Magma is this cipher with its key words and its block reversed, and CFB first encrypts the
 * IV. */
static void test_block_cipher_gives_the_answer_of_gost_r_34_12(void)
{
    g_autoptr(GByteArray) key = from_hex("ccddeeff8899aabb4455667700112233f3f2f1f0f7f6f5f4fbfaf9f8fffefdfc");
    g_autoptr(GByteArray) block = from_hex("1032547698badcfe");
    g_autoptr(GByteArray) zeros = from_hex("0000000000000000");
    g_autoptr(GByteArray) out = run_cipher(GOST_28147_CFB, NULL, true, key, block, zeros);

    assert_hex(out->data, out->len, "3dcad8c2e501e94e");
}

static void test_cfb_meshes_keys_under_each_sbox(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) iv = counting(0xa0, 8);
    g_autoptr(GByteArray) plain = counting(0, 3000);

    for (size_t i = 0; i < G_N_ELEMENTS(ciphertexts); i++) {
        g_autoptr(GByteArray) sealed = run_cipher(GOST_28147_CFB, ciphertexts[i].sbox, true, key, iv, plain);
        g_autoptr(GByteArray) opened =
            run_cipher(GOST_28147_CFB, ciphertexts[i].sbox, false, key, iv, sealed);

        assert_sha256(sealed, ciphertexts[i].sha256);
        g_assert_cmpmem(opened->data, opened->len, plain->data, plain->len);
    }
}

static void test_any_chunking_gives_the_same_ciphertext_in_place(void)
{
    g_autoptr(GByteArray) plain = counting(0, 3000);

    for (size_t chunk = 1; chunk <= 1040; chunk = chunk == 40 ? 1010 : chunk + 1) {
        g_autoptr(EVP_CIPHER_CTX) encryption = start_cfb(true);
        g_autoptr(EVP_CIPHER_CTX) decryption = start_cfb(false);
        g_autoptr(GByteArray) data = counting(0, plain->len);

        pass_in_place(encryption, data, chunk);
        assert_sha256(data, ciphertexts[0].sha256);
        pass_in_place(decryption, data, chunk);
        g_assert_cmpmem(data->data, data->len, plain->data, plain->len);
    }
}

static void test_restarting_returns_to_the_unmeshed_key(void)
{
    g_autoptr(EVP_CIPHER_CTX) context = start_cfb(true);
    g_autoptr(GByteArray) data = counting(0, 3000);
    g_autoptr(GByteArray) plain = counting(0, 3000);

    pass_in_place(context, data, 3000);
    g_assert_true(EVP_CipherInit_ex2(context, NULL, NULL, NULL, false, NULL));
    pass_in_place(context, data, 3000);
    g_assert_cmpmem(data->data, data->len, plain->data, plain->len);
}

static void test_algorithm_parameters_carry_iv_and_sbox(void)
{
    const char *hex = "30130408a0a1a2a3a4a5a6a706072a850302021f01";
    g_autoptr(EVP_CIPHER_CTX) context = start_cfb(true);
    g_autoptr(GByteArray) der = from_hex(hex);
    g_autoptr(GByteArray) data = counting(0, 3000);
    const uint8_t *cursor = der->data;
    ASN1_TYPE *given = d2i_ASN1_TYPE(NULL, &cursor, der->len), *taken = ASN1_TYPE_new();

    g_assert_true(EVP_CipherInit_ex2(context, NULL, NULL, data->data, -1, NULL));
    g_assert_cmpint(EVP_CIPHER_asn1_to_param(context, given), >, 0);
    g_assert_cmpint(EVP_CIPHER_param_to_asn1(context, taken), >, 0);
    g_assert_cmpint(ASN1_TYPE_cmp(given, taken), ==, 0);
    pass_in_place(context, data, 3000);
    assert_sha256(data, ciphertexts[1].sha256);
    g_assert_cmpint(EVP_CIPHER_asn1_to_param(context, given), <=, 0);
    assert_error_mentions("no settings once data has passed");
    ASN1_TYPE_free(given);
    ASN1_TYPE_free(taken);
}

static void test_unknown_sbox_and_missing_iv_are_refused(void)
{
    g_autoptr(GByteArray) data = counting(0, 32);

    g_assert_null(run_cipher(GOST_28147_CFB, "1.2.643.2.2.31.0", true, data, data, data));
    assert_error_mentions("S-box 1.2.643.2.2.31.0");
    g_assert_null(run_cipher(GOST_28147_CFB, NULL, true, data, NULL, data));
    assert_error_mentions("needs a key and an IV");
}

static void test_wraps_give_the_tc26_examples(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) kek = from_hex(wraps[i].kek);
        g_autoptr(GByteArray) ukm = from_hex(wraps[i].ukm);
        g_autoptr(GByteArray) key = from_hex(wraps[i].key);
        g_autoptr(GByteArray) wrapped = run_cipher(wraps[i].cipher, PARAM_Z, true, kek, ukm, key);
        g_autoptr(GByteArray) opened = run_cipher(wraps[i].cipher, PARAM_Z, false, kek, ukm, wrapped);

        assert_hex(wrapped->data, wrapped->len, wraps[i].wrapped);
        assert_hex(opened->data, opened->len, wraps[i].key);
    }
}

static void test_unwrapping_refuses_any_change(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) kek = from_hex(wraps[i].kek);
        g_autoptr(GByteArray) ukm = from_hex(wraps[i].ukm);
        g_autoptr(GByteArray) wrapped = from_hex(wraps[i].wrapped);

        for (size_t bit = 0; bit < 8 * wrapped->len; bit++) {
            wrapped->data[bit / 8] ^= 1 << bit % 8;
            g_assert_null(run_cipher(wraps[i].cipher, NULL, false, kek, ukm, wrapped));
            assert_error_mentions("MAC is wrong");
            wrapped->data[bit / 8] ^= 1 << bit % 8;
        }
        g_assert_null(run_cipher(wraps[i].cipher, CRYPTOPRO_A, false, kek, ukm, wrapped));
        g_assert_null(run_cipher(wraps[i].cipher, NULL, false, kek, kek, wrapped));
        g_assert_null(run_cipher(wraps[i].cipher, NULL, false, kek, ukm, kek));
        assert_error_mentions("turns 36 bytes into 32");
    }
}

static bool compute_mac(uint8_t *out, const GByteArray *key, const OSSL_PARAM *params,
                        const GByteArray *message, size_t chunk)
{
    EVP_MAC *mac = EVP_MAC_fetch(NULL, GOST_28147_MAC, NULL);
    EVP_MAC_CTX *context = EVP_MAC_CTX_new(mac);
    bool ok = EVP_MAC_init(context, key->data, key->len, params);
    size_t size = 0;

    for (size_t at = 0; ok && at < message->len; at += chunk)
        ok = EVP_MAC_update(context, message->data + at, MIN(chunk, message->len - at));
    ok = ok && EVP_MAC_final(context, out, &size, 4) && size == 4;
    EVP_MAC_CTX_free(context);
    EVP_MAC_free(mac);
    return ok;
}

static void test_mac_gives_the_engines_answers_in_any_chunking(void)
{
    static const struct {
        size_t size;
        const char *param_z, *cryptopro_a;
    } answers[] = {
        {1, "da6cbaee", "160a760e"},    {8, "07cbec0d", "0cdc756b"},    {9, "5bee3e7e", "f12df43f"},
        {16, "3adb5f5d", "e512e663"},   {1024, "e07a8c80", "c57482c9"}, {1025, "1841cd84", "c0f2bc11"},
        {3000, "b2fa5bfe", "1cf5ca8b"},
    };
    OSSL_PARAM params[] = {OSSL_PARAM_construct_utf8_string(GOST_PARAM_SBOX, (char *)CRYPTOPRO_A, 0),
                           OSSL_PARAM_END};
    g_autoptr(GByteArray) key = counting(0, 32);
    uint8_t mac[4];

    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        g_autoptr(GByteArray) message = counting(0, answers[i].size);

        for (size_t chunk = 1; chunk < 4000; chunk = 2 * chunk + 1) {
            g_assert_true(compute_mac(mac, key, NULL, message, chunk));
            assert_hex(mac, sizeof mac, answers[i].param_z);
            g_assert_true(compute_mac(mac, key, params, message, chunk));
            assert_hex(mac, sizeof mac, answers[i].cryptopro_a);
        }
    }
}

static void test_mac_with_an_iv_is_that_of_the_plain_wrap(void)
{
    g_autoptr(GByteArray) kek = from_hex(wraps[0].kek);
    g_autoptr(GByteArray) ukm = from_hex(wraps[0].ukm);
    g_autoptr(GByteArray) key = from_hex(wraps[0].key);
    OSSL_PARAM params[] = {OSSL_PARAM_octet_string("iv", ukm->data, ukm->len), OSSL_PARAM_END};
    uint8_t mac[4];

    g_assert_true(compute_mac(mac, kek, params, key, 32));
    assert_hex(mac, sizeof mac, wraps[0].wrapped + 64);
}

static void test_mac_refuses_an_empty_message_and_a_short_key(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) short_key = counting(0, 31);
    g_autoptr(GByteArray) empty = counting(0, 0);
    uint8_t mac[4];

    g_assert_false(compute_mac(mac, key, NULL, empty, 1));
    assert_error_mentions("empty message");
    g_assert_false(compute_mac(mac, short_key, NULL, key, 1));
    assert_error_mentions("takes 32 bytes");
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(block_cipher_gives_the_answer_of_gost_r_34_12);
    ADD_TEST(cfb_meshes_keys_under_each_sbox);
    ADD_TEST(any_chunking_gives_the_same_ciphertext_in_place);
    ADD_TEST(restarting_returns_to_the_unmeshed_key);
    ADD_TEST(algorithm_parameters_carry_iv_and_sbox);
    ADD_TEST(unknown_sbox_and_missing_iv_are_refused);
    ADD_TEST(wraps_give_the_tc26_examples);
    ADD_TEST(unwrapping_refuses_any_change);
    ADD_TEST(mac_gives_the_engines_answers_in_any_chunking);
    ADD_TEST(mac_with_an_iv_is_that_of_the_plain_wrap);
    ADD_TEST(mac_refuses_an_empty_message_and_a_short_key);
    return g_test_run();
}
