/* GOST R 34.11-94, and how the keys of GOST R 34.10-2001 differ from those of 2012. */
#include "crypto/gost/hash94.h"
#include "tests/unit/crypto/support.h"

static void assert_digest(const GByteArray *message, const char *expected)
{
    for (size_t step = 1; step <= message->len + 1; step++) {
        g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, GOST_HASH_94, NULL);
        g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
        uint8_t out[GOST_HASH94_SIZE];

        g_assert_true(EVP_DigestInit_ex2(context, digest, NULL));
        for (size_t done = 0; done < message->len; done += step)
            g_assert_true(EVP_DigestUpdate(context, message->data + done, MIN(step, message->len - done)));
        g_assert_true(EVP_DigestFinal_ex(context, out, NULL));
        assert_hex(out, sizeof out, expected);
    }
}

/* The last message carries through every word of the checksum. */
static void test_digest_gives_the_engines_answers_in_any_chunking(void)
{
    g_autoptr(GByteArray) abc = counting('a', 3);
    g_autoptr(GByteArray) zeros = counting(0, 64);
    g_autoptr(GByteArray) carry = counting(0, 128);

    memset(zeros->data, 0, zeros->len);
    memset(carry->data, 0xee, 64);
    memset(carry->data + 64, 0x11, 64);
    carry->data[64] = carry->data[127] = 0x16;
    assert_digest(abc, "b285056dbf18d7392d7677369524dd14747459ed8143997e163b2986f92fd42c");
    assert_digest(zeros, "50b0bff91e1af0cd8045407c5695c71f8d588a095f5c86ee5711744aabf77416");
    assert_digest(carry, "2ebfac0dc90bc46b29d0f4a06caab09d5983f58cb37e3b71e4c5902487d8ea1d");
}

static void test_empty_message_is_hashed_as_one_block_of_zeros(void)
{
    g_autoptr(GByteArray) empty = counting(0, 0);

    assert_digest(empty, "3f25bc1fbbce27ca10fb1958f319473ae7e17482c3b53ecf47a7e2de8aabe4c8");
}

static void test_core_gives_the_standards_examples_under_their_sbox(void)
{
    static const GostSbox sbox = {"1.2.643.2.2.30.0",
                                  {0x4a92d80e6b1c7f53, 0xeb4c6dfa23810759, 0x581da342efc7609b,
                                   0x7da1089fe46cb253, 0x6c715fd84a9e03b2, 0x4ba0721d36859cfe,
                                   0xdb413f590ae7682c, 0x1fd057a4923e6b8c}};
    static const char *const examples[][2] = {
        {"This is message, length=32 bytes",
         "b1c466d37519b82e8319819ff32595e047a28cb6f83eff1c6916a815a637fffa"},
        {"Suppose the original message has length = 50 bytes",
         "471aba57a60a770d3a76130635c1fbea4ef14de51f78b4ae57dd893b62f55208"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(examples); i++) {
        uint8_t out[GOST_HASH94_SIZE];
        GostHash94 hash;

        gost_hash94_start(&hash, &sbox);
        gost_hash94_update(&hash, (const uint8_t *)examples[i][0], strlen(examples[i][0]));
        gost_hash94_finish(&hash, out);
        assert_hex(out, sizeof out, examples[i][1]);
    }
}

static void test_generations_do_not_share_digests_or_agree_with_each_other(void)
{
    g_autoptr(EVP_PKEY) old = generate_key(GOST_KEY_2001, NULL);
    g_autoptr(EVP_PKEY) new = generate_key(GOST_KEY_256, NULL);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GByteArray) ukm = counting(1, 8);
    g_autoptr(GByteArray) kek = agree(old, old, ukm, GOST_HASH_94);

    g_assert_nonnull(kek);
    g_assert_null(agree(old, old, ukm, GOST_STREEBOG_256));
    assert_error_mentions("takes GOST R 34.11-94");
    g_assert_null(agree(new, new, ukm, GOST_HASH_94));
    assert_error_mentions("takes Streebog");
    g_assert_null(agree(old, new, ukm, NULL));
    g_assert_cmpint(EVP_DigestVerifyInit_ex(context, NULL, GOST_HASH_94, NULL, NULL, new, NULL), <=, 0);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(digest_gives_the_engines_answers_in_any_chunking);
    ADD_TEST(empty_message_is_hashed_as_one_block_of_zeros);
    ADD_TEST(core_gives_the_standards_examples_under_their_sbox);
    ADD_TEST(generations_do_not_share_digests_or_agree_with_each_other);
    return g_test_run();
}
