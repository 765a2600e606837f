/* SM2 and SM4-GCM through EVP, against GB/T 32918.5 annex A, OpenSSL's own SM2 and RFC 8998 A.1. */
#include "tests/unit/crypto/support.h"

#include "crypto/bytes.h"
#include "crypto/crypto.h"
#include "crypto/sm/sm.h"
#include "crypto/sm/sm2.h"

#include <openssl/provider.h>

#define PUBLIC_KEY                                                                                           \
    "0409f9df311e5421a150dd7d161e4bc5c672179fad1833fc076bb08ff356f35020"                                     \
    "ccea490ce26775a52dc6ea718cc1aa600aed05fbf35e084a6632f6072da9ad13"
#define PRIVATE_KEY "3945208f7b2144b13f36e38ac6d39f95889393692860b51a42fb81ef4df7c5b8"
#define MESSAGE "6d65737361676520646967657374"
/* SM3(Z || MESSAGE), where Z holds the standard ID. */
#define HASH_WITH_Z "f0b43e94ba45accaace692ed534382eb17e6ab5a19ce7b31f4486fdfc0d28640"
#define NONCE "59276e27d506861a16680f3ad9c02dccef3cc1fa3cdbe4ce6d54b80deac1bc21"
#define R "f5a03b0648d2c4630eeac513e1bb81a15944da3827d5b74143ac7eaceee720b3"
#define S "b1b6aa29df212fd8763182bc0d421ca1bb9038fd1f7f42d4840b69c485bbc1aa"
#define SIGNATURE "3046022100" R "022100" S
#define ORDER "fffffffeffffffffffffffffffffffff7203df6b21c6052b53bbf40939d54123"

#define GCM_KEY "0123456789abcdeffedcba9876543210"
#define GCM_NONCE "00001234567800000000abcd"
#define GCM_ASSOCIATED "feedfacedeadbeeffeedfacedeadbeefabaddad2"
#define GCM_PLAINTEXT                                                                                        \
    "aaaaaaaaaaaaaaaabbbbbbbbbbbbbbbbccccccccccccccccdddddddddddddddd"                                       \
    "eeeeeeeeeeeeeeeeffffffffffffffffeeeeeeeeeeeeeeeeaaaaaaaaaaaaaaaa"
#define GCM_CIPHERTEXT                                                                                       \
    "17f399f08c67d5ee19d0dc9969c4bb7d5fd46fd3756489069157b282bb200735"                                       \
    "d82710ca5c22f0ccfa7cbf93d496ac15a56834cbcf98c397b4024a2691233b8d"
#define GCM_TAG "83de3541e4c2b58177e065a9bf7b62ec"

static EVP_PKEY *example_key(void)
{
    /* PKCS #8, with the curve sm2p256v1. */
    g_autoptr(GByteArray) der = from_hex("308187020100301306072a8648ce3d020106082a811ccf5501822d046d306b"
                                         "0201010420" PRIVATE_KEY "a144034200" PUBLIC_KEY);
    EVP_PKEY *key = decode_private_key(der, NULL);

    g_assert_nonnull(key);
    return key;
}

static bool set_id(EVP_MD_CTX *context, const char *id)
{
    OSSL_PARAM params[] = {OSSL_PARAM_construct_octet_string("distid", (char *)id, strlen(id)),
                           OSSL_PARAM_END};

    return EVP_PKEY_CTX_set_params(EVP_MD_CTX_get_pkey_ctx(context), params) == 1;
}

static bool verifies_under(const char *id, EVP_PKEY *key, const GByteArray *message,
                           const GByteArray *signature)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();

    g_assert_cmpint(EVP_DigestVerifyInit(context, NULL, EVP_sm3(), NULL, key), ==, 1);
    g_assert_true(set_id(context, id));
    return EVP_DigestVerify(context, signature->data, signature->len, message->data, message->len) == 1;
}

static GByteArray *sign_under(const char *id, EVP_PKEY *key, const GByteArray *message)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    size_t size = EVP_PKEY_get_size(key);
    GByteArray *signature = counting(0, size);

    g_assert_cmpint(EVP_DigestSignInit(context, NULL, EVP_sm3(), NULL, key), ==, 1);
    g_assert_true(set_id(context, id));
    g_assert_cmpint(EVP_DigestSign(context, signature->data, &size, message->data, message->len), ==, 1);
    return g_byte_array_set_size(signature, size);
}

static bool covers_the_examples_hash(EVP_PKEY *key, const GByteArray *signature)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    g_autoptr(GByteArray) hash = from_hex(HASH_WITH_Z);

    g_assert_cmpint(EVP_PKEY_verify_init(context), ==, 1);
    return EVP_PKEY_verify(context, signature->data, signature->len, hash->data, hash->len) == 1;
}

static void test_standards_signature_verifies_unless_a_byte_is_changed(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(GByteArray) message = from_hex(MESSAGE);
    g_autoptr(GByteArray) signature = from_hex(SIGNATURE);

    g_assert_true(verifies(key, message, signature));
    for (size_t i = 0; i < signature->len; i++) {
        signature->data[i] ^= 1;
        g_assert_false(verifies(key, message, signature));
        signature->data[i] ^= 1;
    }
    message->data[0] ^= 1;
    g_assert_false(verifies(key, message, signature));
}

static void test_signing_hashes_z_with_the_standard_id(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(GByteArray) message = from_hex(MESSAGE);
    g_autoptr(GByteArray) by_default = sign_message(key, message);
    g_autoptr(GByteArray) under_empty = sign_under("", key, message);

    g_assert_true(covers_the_examples_hash(key, by_default));
    g_assert_false(covers_the_examples_hash(key, under_empty));
}

static void test_verifying_falls_back_to_the_empty_id_and_no_other(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(GByteArray) message = from_hex(MESSAGE);
    g_autoptr(GByteArray) under_empty = sign_under("", key, message);
    g_autoptr(GByteArray) under_other = sign_under("other", key, message);

    g_assert_true(verifies(key, message, under_empty));
    g_assert_false(verifies(key, message, under_other));
    g_assert_true(verifies_under("other", key, message, under_other));
}

static void test_id_that_is_set_is_the_only_one_tried(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(GByteArray) message = from_hex(MESSAGE);
    g_autoptr(GByteArray) standard = from_hex(SIGNATURE);
    g_autoptr(GByteArray) under_empty = sign_under("", key, message);

    g_assert_true(verifies_under(SM_STANDARD_ID, key, message, standard));
    g_assert_false(verifies_under("", key, message, standard));
    g_assert_false(verifies_under(SM_STANDARD_ID, key, message, under_empty));
}

static void test_late_id_and_foreign_digest_are_refused(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(EVP_MD_CTX) late = EVP_MD_CTX_new();
    g_autoptr(EVP_MD_CTX) foreign = EVP_MD_CTX_new();

    g_assert_cmpint(EVP_DigestSignInit(late, NULL, EVP_sm3(), NULL, key), ==, 1);
    g_assert_cmpint(EVP_DigestSignUpdate(late, "m", 1), ==, 1);
    g_assert_false(set_id(late, ""));
    assert_error_mentions("before the message");
    g_assert_cmpint(EVP_DigestSignInit(foreign, NULL, EVP_sha256(), NULL, key), !=, 1);
    assert_error_mentions("SM2 goes with SM3");
}

static void test_standards_nonce_gives_the_standards_signature(void)
{
    g_autoptr(GByteArray) point = from_hex(PUBLIC_KEY), d = from_hex(PRIVATE_KEY),
                          hash = from_hex(HASH_WITH_Z);
    uint8_t little[SM2_SIZE], pair[SM2_PAIR_SIZE];
    Sm2Key key;
    EcElement k;

    bytes_reverse(little, d->data, SM2_SIZE);
    g_assert_true(sm2_key_set_public(&key, point->data, point->len)
                  && sm2_key_set_private(&key, little, SM2_SIZE));
    g_assert_true(ec_field_from_hex(&key.curve->q, &k, NONCE) && sm2_sign(&key, &k, hash->data, pair));
    assert_hex(pair, sizeof pair, R S);
}

static void test_signature_in_another_encoding_or_out_of_range_is_refused(void)
{
    static const char *const signatures[] = {
        "308146022100" R "022100" S, "304702220000" R "022100" S, "30450220" R "022100" S, SIGNATURE "00",
        "3026020100022100" S, "3026022100" R "020100", "3046022100" R "022100" ORDER,
        /* s + q */
        "3046022100" R "022101b1b6aa28df212fd8763182bc0d421ca12d941868414547ffd7c75dcdbf9102cd"};
    g_autoptr(EVP_PKEY) key = example_key();

    for (size_t i = 0; i < G_N_ELEMENTS(signatures); i++) {
        g_autoptr(GByteArray) signature = from_hex(signatures[i]);

        g_assert_false(covers_the_examples_hash(key, signature));
    }
}

static void test_bad_keys_are_refused_and_compressed_ones_read(void)
{
    g_autoptr(GByteArray) point = from_hex(PUBLIC_KEY), order = from_hex(ORDER);
    uint8_t d[SM2_SIZE];
    Sm2Key key;

    for (uint8_t form = 2; form <= 3; form++) {
        point->data[0] = form;
        g_assert_true(sm2_key_set_public(&key, point->data, 1 + SM2_SIZE));
        g_assert_cmpint(memcmp(key.coordinates, point->data + 1, SM2_PAIR_SIZE) == 0, ==, form == 3);
    }
    bytes_reverse(d, order->data, SM2_SIZE);
    for (int below = 0; below < 3; below++, d[0]--)
        g_assert_cmpint(sm2_key_set_private(&key, d, sizeof d), ==, below == 2);
    point->data[SM2_PAIR_SIZE] ^= 1;
    g_assert_false(sm2_key_set_public(&key, point->data, point->len));
}

typedef int Operation(EVP_PKEY_CTX *context, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size);

/* OpenSSL's provider must be requested by name, because sealgate's is the default. NULL if the input is
 * refused. */
static GByteArray *operate(EVP_PKEY *key, bool ours, int (*start)(EVP_PKEY_CTX *), Operation *run,
                           const GByteArray *in)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, ours ? NULL : "provider=default");
    g_autoptr(GByteArray) out = counting(0, 1024);
    size_t size = out->len;

    g_assert_cmpint(start(context), ==, 1);
    g_assert_cmpstr(OSSL_PROVIDER_get0_name(EVP_PKEY_CTX_get0_provider(context)), ==,
                    ours ? "sealgate" : "default");
    if (run(context, out->data, &size, in->data, in->len) != 1)
        return NULL;
    return g_byte_array_set_size(g_steal_pointer(&out), size);
}

static void test_openssl_and_we_read_each_others_signatures_and_ciphertexts(void)
{
    for (unsigned i = 0; i < 40; i++) {
        bool ours = i % 2;
        g_autoptr(EVP_PKEY) key = EVP_PKEY_Q_keygen(NULL, CRYPTO_KEY_MAKERS, SM_KEY);
        g_autoptr(EVP_PKEY_CTX) other =
            EVP_PKEY_CTX_new_from_pkey(NULL, key, ours ? "provider=default" : NULL);
        g_autoptr(GByteArray) hash = counting(i, SM2_SIZE), plain = counting(i, 16 + 3 * i);
        g_autoptr(GByteArray) signature = operate(key, ours, EVP_PKEY_sign_init, EVP_PKEY_sign, hash);
        g_autoptr(GByteArray) sealed = operate(key, ours, EVP_PKEY_encrypt_init, EVP_PKEY_encrypt, plain);
        g_autoptr(GByteArray) opened = operate(key, !ours, EVP_PKEY_decrypt_init, EVP_PKEY_decrypt, sealed);

        g_assert_cmpint(EVP_PKEY_verify_init(other), ==, 1);
        g_assert_cmpint(EVP_PKEY_verify(other, signature->data, signature->len, hash->data, hash->len), ==,
                        1);
        g_assert_nonnull(opened);
        g_assert_cmpmem(opened->data, opened->len, plain->data, plain->len);
    }
}

static void test_ciphertext_with_any_byte_changed_is_refused(void)
{
    g_autoptr(EVP_PKEY) key = example_key();
    g_autoptr(GByteArray) plain = counting(1, 16);
    g_autoptr(GByteArray) sealed = operate(key, true, EVP_PKEY_encrypt_init, EVP_PKEY_encrypt, plain);

    for (size_t i = 0; i < sealed->len; i++) {
        sealed->data[i] ^= 1;
        g_assert_null(operate(key, true, EVP_PKEY_decrypt_init, EVP_PKEY_decrypt, sealed));
        assert_error_mentions("damaged");
        sealed->data[i] ^= 1;
    }
}

typedef struct {
    GByteArray *key, *nonce, *associated, *text, *tag;
} Gcm;

static void gcm_clear(Gcm *gcm)
{
    GByteArray *parts[] = {gcm->key, gcm->nonce, gcm->associated, gcm->text, gcm->tag};

    for (size_t i = 0; i < G_N_ELEMENTS(parts); i++)
        g_byte_array_unref(parts[i]);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Gcm, gcm_clear)

static Gcm gcm_example(const char *text)
{
    return (Gcm){from_hex(GCM_KEY), from_hex(GCM_NONCE), from_hex(GCM_ASSOCIATED), from_hex(text),
                 from_hex(GCM_TAG)};
}

/* Works in place, `step` bytes at a time. Decrypting with an empty tag sets none. */
static bool run_gcm(Gcm *gcm, bool encrypt, size_t step)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, SM_SM4_GCM, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    int size, tag_size = (int)gcm->tag->len;
    uint8_t rest[EVP_MAX_BLOCK_LENGTH];

    g_assert_true(EVP_CipherInit_ex2(context, cipher, gcm->key->data, gcm->nonce->data, encrypt, NULL));
    g_assert_true(EVP_CipherUpdate(context, NULL, &size, gcm->associated->data, (int)gcm->associated->len));
    for (size_t at = 0; at < gcm->text->len; at += step) {
        uint8_t *piece = gcm->text->data + at;

        g_assert_true(EVP_CipherUpdate(context, piece, &size, piece, (int)MIN(step, gcm->text->len - at)));
    }
    if (encrypt)
        return EVP_CipherFinal_ex(context, rest, &size)
            && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tag_size, gcm->tag->data) > 0;
    return (!tag_size || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, tag_size, gcm->tag->data) > 0)
        && EVP_CipherFinal_ex(context, rest, &size);
}

static void test_gcm_gives_the_rfcs_example_in_pieces_of_any_size(void)
{
    for (size_t step = 1; step <= 64; step++) {
        g_auto(Gcm) gcm = gcm_example(GCM_PLAINTEXT);

        memset(gcm.tag->data, 0, gcm.tag->len);
        g_assert_true(run_gcm(&gcm, true, step));
        assert_hex(gcm.text->data, gcm.text->len, GCM_CIPHERTEXT);
        assert_hex(gcm.tag->data, gcm.tag->len, GCM_TAG);
        g_assert_true(run_gcm(&gcm, false, step));
        assert_hex(gcm.text->data, gcm.text->len, GCM_PLAINTEXT);
    }
}

static void test_gcm_refuses_a_change_to_any_input(void)
{
    for (size_t i = 0; i < 5; i++) {
        g_auto(Gcm) gcm = gcm_example(GCM_CIPHERTEXT);
        GByteArray *parts[] = {gcm.key, gcm.nonce, gcm.associated, gcm.text, gcm.tag};

        parts[i]->data[parts[i]->len - 1] ^= 1;
        g_assert_false(run_gcm(&gcm, false, 64));
    }
}

static void test_gcm_needs_a_tag_of_twelve_bytes_or_more(void)
{
    for (unsigned size = 0; size <= 16; size++) {
        g_auto(Gcm) gcm = gcm_example(GCM_CIPHERTEXT);

        g_byte_array_set_size(gcm.tag, size);
        g_assert_cmpint(run_gcm(&gcm, false, 64), ==, size >= 12);
    }
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    ADD_TEST(standards_signature_verifies_unless_a_byte_is_changed);
    ADD_TEST(signing_hashes_z_with_the_standard_id);
    ADD_TEST(verifying_falls_back_to_the_empty_id_and_no_other);
    ADD_TEST(id_that_is_set_is_the_only_one_tried);
    ADD_TEST(late_id_and_foreign_digest_are_refused);
    ADD_TEST(standards_nonce_gives_the_standards_signature);
    ADD_TEST(signature_in_another_encoding_or_out_of_range_is_refused);
    ADD_TEST(bad_keys_are_refused_and_compressed_ones_read);
    ADD_TEST(openssl_and_we_read_each_others_signatures_and_ciphertexts);
    ADD_TEST(ciphertext_with_any_byte_changed_is_refused);
    ADD_TEST(gcm_gives_the_rfcs_example_in_pieces_of_any_size);
    ADD_TEST(gcm_refuses_a_change_to_any_input);
    ADD_TEST(gcm_needs_a_tag_of_twelve_bytes_or_more);
    return g_test_run();
}
