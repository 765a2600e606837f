/* Streebog, and HMAC and PBKDF2 over it. */
#include "crypto/gost/streebog.h"
#include "tests/unit/crypto/support.h"

/* RFC 6986 10, in wire order; the empty message; and one whose checksum carries through every word. */
static const struct {
    const char *message, *short_digest, *long_digest;
} answers[] = {
    {"3031323334353637383930313233343536373839303132333435363738393031"
     "32333435363738393031323334353637383930313233343536373839303132",
     "9d151eefd8590b89daa6ba6cb74af9275dd051026bb149a452fd84e5e57b5500",
     "1b54d01a4af5b9d5cc3d86d68d285462b19abc2475222f35c085122be4ba1ffa"
     "00ad30f8767b3a82384c6574f024c311e2a481332b08ef7f41797891c1646f48"},
    {"d1e520e2e5f2f0e82c20d1f2f0e8e1eee6e820e2edf3f6e82c20e2e5fef2fa20"
     "f120eceef0ff20f1f2f0e5ebe0ece820ede020f5f0e0e1f0fbff20efebfaeafb"
     "20c8e3eef0e5e2fb",
     "9dd2fe4e90409e5da87f53976d7405b0c0cac628fc669a741d50063c557e8f50",
     "1e88e62226bfca6f9994f1f2d51569e0daf8475a3b0fe61a5300eee46d961376"
     "035fe83549ada2b8620fcd7c496ce5b33f0cb9dddc2b6460143b03dabac9fb28"},
    {"", "3f539a213e97c802cc229d474c6aa32a825a360b2a933a949fd925208d9ce1bb",
     "8e945da209aa869f0455928529bcae4679e9873ab707b55315f56ceb98bef0a7"
     "362f715528356ee83cda5f2aac4c6ad2ba3a715c1bcd81cb8e9f90bf4c1c1a8a"},
    {"eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee"
     "eeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee"
     "1611111111111111111111111111111111111111111111111111111111111111"
     "1111111111111111111111111111111111111111111111111111111111111116",
     "81bb632fa31fcc38b4c379a662dbc58b9bed83f50d3a1b2ce7271ab02d25babb",
     "8b06f41e59907d9636e892caf5942fcdfb71fa31169a5e70f0edb873664df41c"
     "2cce6e06dc6755d15a61cdeb92bd607cc4aaca6732bf3568a23a210dd520fd41"},
};

static void assert_digest(const char *name, const GByteArray *message, const char *expected)
{
    g_autoptr(EVP_MD) fetched = EVP_MD_fetch(NULL, name, NULL);
    uint8_t digest[64];
    unsigned size = 0;

    g_assert_true(EVP_Digest(message->data, message->len, digest, &size, fetched, NULL));
    assert_hex(digest, size, expected);
    memset(digest, 0, sizeof digest);
    /* OpenSSL 4 gives no NID to a provider's digest. */
    g_assert_cmpint(EVP_MD_get_type(fetched), ==, OPENSSL_VERSION_MAJOR < 4 ? OBJ_txt2nid(name) : NID_undef);
    g_assert_true(
        EVP_Digest(message->data, message->len, digest, &size, EVP_get_digestbynid(OBJ_txt2nid(name)), NULL));
    assert_hex(digest, size, expected);
    memset(digest, 0, sizeof digest);
    gost_streebog_secret(digest, size, message->data, message->len);
    assert_hex(digest, size, expected);
}

static void test_fetched_legacy_and_constant_time_forms_give_the_known_answers(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        g_autoptr(GByteArray) message = from_hex(answers[i].message);

        assert_digest(GOST_STREEBOG_256, message, answers[i].short_digest);
        assert_digest(GOST_STREEBOG_512, message, answers[i].long_digest);
    }
}

static void test_any_chunking_and_copying_gives_the_same_digest(void)
{
    g_autoptr(EVP_MD) md = EVP_MD_fetch(NULL, "1.2.643.7.1.1.2.2", NULL);
    g_autoptr(GByteArray) message = counting(0, 3000);

    for (size_t chunk = 1; chunk <= 200; chunk++) {
        g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
        g_autoptr(EVP_MD_CTX) copy = EVP_MD_CTX_new();
        uint8_t digest[32];

        g_assert_true(EVP_DigestInit_ex2(context, md, NULL));
        for (size_t at = 0; at < message->len; at += chunk)
            g_assert_true(EVP_DigestUpdate(context, message->data + at, MIN(chunk, message->len - at)));
        g_assert_true(EVP_MD_CTX_copy_ex(copy, context));
        g_assert_true(EVP_DigestUpdate(context, "x", 1));
        g_assert_true(EVP_DigestFinal_ex(copy, digest, NULL));
        assert_hex(digest, sizeof digest, "51c1bd4a75702bb80445cd3094e69e4dda6018cb6146c518583051d6333781b0");
    }
}

static void assert_hmac(const char *digest, const char *expected)
{
    g_autoptr(GByteArray) key = counting(0, 32);
    g_autoptr(GByteArray) message = from_hex("0126bdb87800af214341456563780100");
    uint8_t mac[64];
    size_t size = 0;

    g_assert_nonnull(EVP_Q_mac(NULL, "HMAC", NULL, digest, NULL, key->data, key->len, message->data,
                               message->len, mac, sizeof mac, &size));
    assert_hex(mac, size, expected);
}

static void test_hmac_gives_the_answers_of_rfc_7836(void)
{
    assert_hmac(GOST_STREEBOG_256, "a1aa5f7de402d7b3d323f2991c8d4534013137010a83754fd0af6d7cd4922ed9");
    assert_hmac(GOST_STREEBOG_512,
                "a59bab22ecae19c65fbde6e5f4e9f5d8549d31f037f9df9b905500e171923a77"
                "3d5f1530f2ed7e964cb2eedc29e9"
                "ad2f3afe93b2814f79f5000ffc0366c251e6");
}

static void test_pbkdf2_gives_the_answer_of_rfc_9337(void)
{
    g_autoptr(EVP_MD) md = EVP_MD_fetch(NULL, GOST_STREEBOG_512, NULL);
    uint8_t key[64];

    g_assert_true(PKCS5_PBKDF2_HMAC("password", -1, (const uint8_t *)"salt", 4, 2, md, sizeof key, key));
    assert_hex(key, sizeof key,
               "5a585bafdfbb6e8830d6d68aa3b43ac00d2e4aebce01c9b31c2caed56f0236d4"
               "d34b2b8fbd2c4e89d54d46f50e47d"
               "45bbac301571743119e8d3c42ba66d348de");
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(fetched_legacy_and_constant_time_forms_give_the_known_answers);
    ADD_TEST(any_chunking_and_copying_gives_the_same_digest);
    ADD_TEST(hmac_gives_the_answers_of_rfc_7836);
    ADD_TEST(pbkdf2_gives_the_answer_of_rfc_9337);
    return g_test_run();
}
