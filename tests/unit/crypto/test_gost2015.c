/* Kuznyechik and Magma: the block ciphers, their modes, the KDF and KExp15. */
#include "crypto/gost/modes.h"
#include "tests/unit/crypto/support.h"

/* The examples of GOST R 34.13-2015, annex A, and of KExp15; and long content from OpenSSL's gost engine. */
typedef struct {
    const GostBlockCipher *forms[2];
    const char *acpkm, *acpkm_omac, *kexp15;
    const char *key, *plain, *first_block, *iv, *ctr, *mac;
    const char *short_mac; /* PyGOST's, of counting(0x40, 37) under counting(0, 32) */
    const char *wrap_iv, *wrapped;
    size_t section_size, long_size;
    const char *long_ukm,
        *long_sha256; /* of the ciphertext of counting(0, long_size) under counting(0, 32) */
} Cipher;

static const Cipher kuznyechik = {
    {&gost_kuznyechik, &gost_kuznyechik_bulk},
    GOST_KUZNYECHIK_ACPKM,
    GOST_KUZNYECHIK_ACPKM_OMAC,
    GOST_KUZNYECHIK_KEXP15,
    .key = "8899aabbccddeeff0011223344556677fedcba98765432100123456789abcdef",
    .plain = "1122334455667700ffeeddccbbaa998800112233445566778899aabbcceeff0a"
             "112233445566778899aabbcceeff0a002233445566778899aabbcceeff0a0011",
    .first_block = "7f679d90bebc24305a468d42b9d4edcd",
    .iv = "1234567890abcef0",
    .ctr = "f195d8bec10ed1dbd57b5fa240bda1b885eee733f6a13e5df33ce4b33c45dee4"
           "a5eae88be6356ed3d5e877f13564a3a5cb91fab1f20cbab6d1c6d15820bdba73",
    .mac = "336f4d296059fbe3",
    .short_mac = "b0ae23ece7543ba79cbd94e63142ffcc",
    .wrap_iv = "0909472dd9f26be8",
    .wrapped = "e36184e84e8d736ff36cc2e5ae065dc656b23c20f549b02fdff88e1f3f30d8c2"
               "9a53f3ca554dbad80de152b9a4625b32",
    .section_size = 262144,
    .long_size = 600000,
    .long_ukm = "b1c382b05b7c72ff7b2bb77cc4ffbfdb",
    .long_sha256 = "a2b72ce0165da5608a28ca6d8653f4075718b56324fdf64422bc76351c85cff0",
};

static const Cipher magma = {
    {&gost_magma, &gost_magma_bulk},
    GOST_MAGMA_ACPKM,
    GOST_MAGMA_ACPKM_OMAC,
    GOST_MAGMA_KEXP15,
    .key = "ffeeddccbbaa99887766554433221100f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff",
    .plain = "92def06b3c130a59db54c704f8189d204a98fb2e67a8024c8912409b17b57e41",
    .first_block = "2b073f0494f372a0",
    .iv = "12345678",
    .ctr = "4e98110c97b7b93c3e250d93d6e85d69136d868807b2dbef568eb680ab52a12d",
    .mac = "154e7210",
    .short_mac = "6540c1b287d74541",
    .wrap_iv = "67bed654",
    .wrapped = "cfd5a12d5b81b6e1e99c916d07900c6ac12703fb3abded55567bf3742c899c755dafe7b42e3a8bd9",
    .section_size = 8192,
    .long_size = 20000,
    .long_ukm = "2457ce0da6bb1957984a1b4a",
    .long_sha256 = "f7465fb6348f135c21ea21fc86bc5d2cb9c2c9de6412c18276d330c20df444ff",
};

#define WRAP_KEYS                                                                                            \
    "08090a0b0c0d0e0f0001020304050607101112131415161718191a1b1c1d1e1f"                                       \
    "202122232425262728292a2b2c2d2e2f38393a3b3c3d3e3f3031323334353637"

static const size_t steps[] = {1, 7, 8, 16, 129, 4099, SIZE_MAX};

/* In place, `step` bytes at a time. `tag` is NULL, or is filled when encrypting and checked when not. */
static bool run(const char *name, bool encrypt, const GByteArray *key, const GByteArray *ukm,
                GByteArray *data, size_t step, GByteArray *tag)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, name, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    int size = 0;

    g_assert_cmpint(EVP_CIPHER_get_iv_length(cipher), ==, ukm->len);
    g_assert_true(EVP_CipherInit_ex2(context, cipher, key->data, ukm->data, encrypt, NULL));
    for (size_t done = 0; done < data->len; done += size)
        g_assert_true(EVP_CipherUpdate(context, data->data + done, &size, data->data + done,
                                       MIN(step, data->len - done)));
    if (tag && !encrypt && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, tag->len, tag->data) <= 0)
        return false;
    return EVP_CipherFinal_ex(context, data->data + data->len, &size)
        && (!tag || !encrypt || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tag->len, tag->data) > 0);
}

static void test_both_forms_give_the_standards_block_and_ctr(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) key = from_hex(cipher->key);
    g_autoptr(GByteArray) iv = from_hex(cipher->iv);

    for (int form = 0; form < 2; form++) {
        g_autoptr(GByteArray) block = from_hex(cipher->plain);
        g_autoptr(GByteArray) text = from_hex(cipher->plain);
        GostCtr ctr;

        gost_ctr_start(&ctr, cipher->forms[form], key->data, iv->data, SIZE_MAX);
        ctr.cipher->encrypt(&ctr.keys, block->data, 1);
        assert_hex(block->data, ctr.cipher->block_size, cipher->first_block);
        gost_ctr_update(&ctr, text->data, text->data, text->len);
        assert_hex(text->data, text->len, cipher->ctr);
    }
}

static void assert_omac(const Cipher *cipher, const GByteArray *key, const GByteArray *text, const char *mac)
{
    for (int form = 0; form < 2; form++) {
        for (size_t step = 1; step <= text->len; step++) {
            uint8_t tag[GOST_MAX_BLOCK_SIZE];
            GostOmac omac;

            gost_omac_start(&omac, cipher->forms[form], key->data);
            for (size_t done = 0; done < text->len; done += step)
                gost_omac_update(&omac, text->data + done, MIN(step, text->len - done));
            gost_omac_finish(&omac, tag);
            assert_hex(tag, strlen(mac) / 2, mac);
        }
    }
}

static void test_omac_is_right_for_whole_and_short_blocks_in_any_chunking(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) key = from_hex(cipher->key);
    g_autoptr(GByteArray) text = from_hex(cipher->plain);
    g_autoptr(GByteArray) other_key = counting(0, 32);
    g_autoptr(GByteArray) short_text = counting(0x40, 37);

    assert_omac(cipher, key, text, cipher->mac);
    assert_omac(cipher, other_key, short_text, cipher->short_mac);
}

/* RFC 8645's example, with sections of two blocks. */
static void test_acpkm_gives_the_standards_answer(void)
{
    g_autoptr(GByteArray) key = from_hex(kuznyechik.key);
    g_autoptr(GByteArray) iv = from_hex(kuznyechik.iv);
    g_autofree char *plain =
        g_strconcat(kuznyechik.plain, "33445566778899aabbcceeff0a001122",
                    "445566778899aabbcceeff0a001122335566778899aabbcceeff0a0011223344", NULL);

    for (int form = 0; form < 2; form++) {
        g_autoptr(GByteArray) text = from_hex(plain);
        GostCtr ctr;

        gost_ctr_start(&ctr, kuznyechik.forms[form], key->data, iv->data, 32);
        gost_ctr_update(&ctr, text->data, text->data, text->len);
        assert_hex(text->data, text->len,
                   "f195d8bec10ed1dbd57b5fa240bda1b885eee733f6a13e5df33ce4b33c45dee4"
                   "4bceeb8f646f4c55001706275e85e800587c4df568d094393e4834afd0805046"
                   "cf30f57686aeece11cfc6c316b8a896edffd07ec813636460c4f3b743423163e"
                   "6409a9c282fac8d469d221e7fbd6de5d");
    }
}

static void test_three_sections_match_the_engines_in_any_chunking(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) ukm = from_hex(cipher->long_ukm);

    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        g_autoptr(GByteArray) text = counting(0, cipher->long_size);

        g_assert_true(run(cipher->acpkm, true, key, ukm, text, steps[i], NULL));
        g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, text->data, text->len);
        g_assert_cmpstr(digest, ==, cipher->long_sha256);
    }
}

/* R 1323565.1.025-2019, annex A: key transport to a 512-bit key. */
static void test_omac_cipher_gives_the_tc26_example(void)
{
    g_autoptr(GByteArray) key = from_hex("e28752233ac567f3bbf9655885468ddeae0e6d54271d6cdc1ad2d5f055388c1a");
    g_autoptr(GByteArray) ukm = from_hex("8333ed93b82fdcf93e35812e");
    g_autoptr(GByteArray) tag = counting(0, 8);
    g_autoptr(GByteArray) text = from_hex("caeeedf2f0eeebfcedfbe920eff0e8ece5f020e4ebff20f1f2f0f3eaf2f3f0fb"
                                          "20456e76656c6f706564446174612e");

    g_assert_true(run(GOST_MAGMA_ACPKM_OMAC, true, key, ukm, text, 5, tag));
    assert_hex(text->data, text->len,
               "8fc4ffc7c8e42d6fc472fdf705210cdc8cd1f31fc2647ccf7010505fa65fd1d5"
               "2c8ee50839e5571f01ce044e3d36e3");
    assert_hex(tag->data, tag->len, "557fe8e15959b427");
}

/* The tag lies across the end of the first section. */
static void test_tag_holds_in_any_chunking(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) ukm = from_hex(cipher->long_ukm);
    g_autoptr(GByteArray) plain = counting(0, cipher->section_size - 3);
    g_autoptr(GByteArray) text = counting(0, plain->len);
    g_autoptr(GByteArray) tag = counting(0, cipher->forms[0]->block_size);

    for (size_t i = 1; i < G_N_ELEMENTS(steps); i++) {
        g_assert_true(run(cipher->acpkm_omac, true, key, ukm, text, steps[i], tag));
        g_assert_true(run(cipher->acpkm_omac, false, key, ukm, text, steps[i - 1], tag));
        g_assert_cmpmem(text->data, text->len, plain->data, plain->len);
    }
}

static void test_changed_short_or_missing_tag_is_refused(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) ukm = from_hex(cipher->long_ukm);
    g_autoptr(GByteArray) text = counting(0, 37);
    g_autoptr(GByteArray) tag = counting(0, cipher->forms[0]->block_size);
    GByteArray *parts[] = {key, ukm, text, tag};

    g_assert_true(run(cipher->acpkm_omac, true, key, ukm, text, SIZE_MAX, tag));
    for (size_t part = 0; part < G_N_ELEMENTS(parts); part++) {
        for (size_t i = 0; i < parts[part]->len; i++) {
            g_autoptr(GByteArray) copy = g_byte_array_new();

            parts[part]->data[i] ^= 1;
            g_byte_array_append(copy, text->data, text->len);
            g_assert_false(run(cipher->acpkm_omac, false, key, ukm, copy, SIZE_MAX, tag));
            parts[part]->data[i] ^= 1;
        }
    }
    g_byte_array_set_size(text, 0);
    g_assert_true(run(cipher->acpkm_omac, true, key, ukm, text, 1, tag));
    g_assert_true(run(cipher->acpkm_omac, false, key, ukm, text, 1, tag));
    g_assert_false(run(cipher->acpkm_omac, false, key, ukm, text, 1, NULL));
    g_assert_false(
        run(cipher->acpkm_omac, false, key, ukm, text, 1, g_byte_array_set_size(tag, tag->len - 1)));
}

static void test_kexp15_gives_the_standards_answer_and_refuses_any_change(const void *data)
{
    const Cipher *cipher = data;
    g_autoptr(GByteArray) keys = from_hex(WRAP_KEYS);
    g_autoptr(GByteArray) iv = from_hex(cipher->wrap_iv);
    g_autoptr(GByteArray) key = from_hex(kuznyechik.key);
    g_autoptr(GByteArray) wrapped = run_cipher(cipher->kexp15, NULL, true, keys, iv, key);
    g_autoptr(GByteArray) opened = run_cipher(cipher->kexp15, NULL, false, keys, iv, wrapped);

    assert_hex(wrapped->data, wrapped->len, cipher->wrapped);
    assert_hex(opened->data, opened->len, kuznyechik.key);
    for (size_t i = 0; i < wrapped->len; i++) {
        wrapped->data[i] ^= 1;
        g_assert_null(run_cipher(cipher->kexp15, NULL, false, keys, iv, wrapped));
        assert_error_mentions("MAC is wrong");
        wrapped->data[i] ^= 1;
    }
    g_assert_null(run_cipher(cipher->kexp15, NULL, false, keys, iv, key));
    assert_error_mentions("KExp15 turns");
}

/* The answer is PyGOST's. */
static void test_kdf_gives_two_keys_and_refuses_a_seed_of_another_size(void)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) seed = counting(0xa0, 9);
    uint8_t out[64];

    for (size_t size = 7; size <= 9; size++)
        g_assert_true((size == 8)
                      == !!EVP_Q_mac(NULL, GOST_KDF_TREE, NULL, NULL, NULL, key->data, key->len, seed->data,
                                     size, out, sizeof out, NULL));
    assert_error_mentions("seed of 8 bytes");
    assert_hex(out, sizeof out,
               "cbfd0c6547ce288a9cf25556b0583715001c2c828448dec0bc23dcb4f1b44286"
               "07b31c215e74322e1513d70cbfa481f74ce3b40aed460de99ed325ec6fedbc40");
}

static void add_cipher_test(const char *name, GTestDataFunc test)
{
    g_autofree char *first = g_strdup_printf("/%s/kuznyechik", name);
    g_autofree char *second = g_strdup_printf("/%s/magma", name);

    g_test_add_data_func(first, &kuznyechik, test);
    g_test_add_data_func(second, &magma, test);
}

#define ADD_CIPHER_TEST(name) add_cipher_test(#name, test_##name)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_CIPHER_TEST(both_forms_give_the_standards_block_and_ctr);
    ADD_CIPHER_TEST(omac_is_right_for_whole_and_short_blocks_in_any_chunking);
    ADD_TEST(acpkm_gives_the_standards_answer);
    ADD_CIPHER_TEST(three_sections_match_the_engines_in_any_chunking);
    ADD_TEST(omac_cipher_gives_the_tc26_example);
    ADD_CIPHER_TEST(tag_holds_in_any_chunking);
    ADD_CIPHER_TEST(changed_short_or_missing_tag_is_refused);
    ADD_CIPHER_TEST(kexp15_gives_the_standards_answer_and_refuses_any_change);
    ADD_TEST(kdf_gives_two_keys_and_refuses_a_seed_of_another_size);
    return g_test_run();
}
