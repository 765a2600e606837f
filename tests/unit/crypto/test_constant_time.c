/* Runs under Valgrind's memcheck with every secret marked undefined, so that a branch or an address that
 * depends on one is an error. The linker's --wrap supplies the hooks: the code under test is the library
 * as it ships. */
#include "crypto/bign/belt.h"
#include "crypto/bign/bign.h"
#include "crypto/cpu.h"
#include "crypto/dstu/dstu.h"
#include "crypto/dstu/field.h"
#include "crypto/sm/sm2.h"
#include "crypto/sm/sm4.h"
#include "tests/unit/crypto/support.h"
#include "tests/unit/crypto/tracking.h"

int real_random(unsigned char *out, int size) __asm__("__real_RAND_priv_bytes");
int secret_random(unsigned char *out, int size) __asm__("__wrap_RAND_priv_bytes");

bool real_has(CpuExtra extra) __asm__("__real_cpu_has");
bool emulated_has(CpuExtra extra) __asm__("__wrap_cpu_has");

/* Valgrind can run ADX instructions, but does not report them in CPUID. */
bool emulated_has(CpuExtra extra)
{
    return extra == CPU_ADX ? cpu_level() > CPU_PORTABLE : real_has(extra);
}

static unsigned secrets_drawn;

int secret_random(unsigned char *out, int size)
{
    int result = real_random(out, size);

    VALGRIND_MAKE_MEM_UNDEFINED(out, size);
    secrets_drawn++;
    return result;
}

static GByteArray *secret(size_t size)
{
    GByteArray *bytes = counting(1, size);

    VALGRIND_MAKE_MEM_UNDEFINED(bytes->data, size);
    return bytes;
}

static void assert_still_secret(const GByteArray *bytes)
{
    g_assert_nonnull(bytes);
    assert_tracked(bytes->data);
}

static void test_generating_signing_and_agreeing_leak_nothing(const void *data)
{
    const Group *group = data;
    unsigned errors = VALGRIND_COUNT_ERRORS, drawn = secrets_drawn;
    g_autoptr(EVP_PKEY) key = generate_key(group->type, group->name);
    g_autoptr(GByteArray) d = secret(EVP_PKEY_get_bits(key) / 8);
    g_autoptr(EVP_PKEY) imported = import_key(group->type, group->name, "priv", d);
    g_autoptr(GByteArray) message = counting(1, 8);
    g_autoptr(GByteArray) signature = sign_message(key, message);
    g_autoptr(GByteArray) kek = agree(imported, key, message, NULL);

    g_assert_true(verifies(key, message, signature));
    assert_still_secret(kek);
    g_assert_cmpuint(secrets_drawn, ==, drawn + 2);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_unmasking_a_stored_key_leaks_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) der = from_hex("305c020100301506082a85030701010101300906072a8503020223010440");
    g_autoptr(GByteArray) masked = secret(64);
    const uint8_t *cursor = g_byte_array_append(der, masked->data, masked->len)->data;
    g_autoptr(PKCS8_PRIV_KEY_INFO) info = d2i_PKCS8_PRIV_KEY_INFO(NULL, &cursor, der->len);
    g_autoptr(EVP_PKEY) key = EVP_PKCS82PKEY(info);
    g_autoptr(GByteArray) ukm = counting(1, 8);
    g_autoptr(GByteArray) kek = agree(key, key, ukm, GOST_STREEBOG_512);

    assert_still_secret(kek);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_gost_28147_wraps_and_mac_leak_nothing(void)
{
    static const char *const wraps[] = {GOST_28147_WRAP, GOST_28147_CRYPTOPRO_WRAP, GOST_28147_CFB,
                                        DSTU_28147_CFB};
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) key = secret(32);
    g_autoptr(GByteArray) iv = counting(1, 8);
    g_autoptr(GByteArray) mac = counting(0, 4);

    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) plain = secret(32);
        g_autoptr(GByteArray) sealed = run_cipher(wraps[i], NULL, true, key, iv, plain);
        g_autoptr(GByteArray) opened = run_cipher(wraps[i], NULL, false, key, iv, sealed);

        assert_still_secret(opened);
    }
    g_assert_nonnull(EVP_Q_mac(NULL, GOST_28147_MAC, NULL, NULL, NULL, key->data, key->len, key->data,
                               key->len, mac->data, mac->len, NULL));
    assert_still_secret(mac);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

/* Encryption in CFB mode uses look-up tables, except for data that is as short as a key. */
static void test_decrypting_content_with_gost_28147_leaks_nothing(void)
{
    static const char *const ciphers[] = {GOST_28147_CFB, DSTU_28147_CFB, DSTU_28147_CTR};
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) key = secret(32), iv = counting(1, 8), sealed = secret(1100);

    for (size_t i = 0; i < G_N_ELEMENTS(ciphers); i++) {
        g_autoptr(GByteArray) opened = run_cipher(ciphers[i], NULL, false, key, iv, sealed);

        assert_still_secret(opened);
    }
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_keg_and_kexp15_leak_nothing(void)
{
    static const char *const wraps[] = {GOST_KUZNYECHIK_KEXP15, GOST_MAGMA_KEXP15};
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) key = secret(32);
    g_autoptr(GByteArray) seed = counting(1, 8);
    g_autoptr(GByteArray) keys = counting(0, 64);

    g_assert_nonnull(EVP_Q_mac(NULL, GOST_KDF_TREE, NULL, NULL, NULL, key->data, key->len, seed->data,
                               seed->len, keys->data, keys->len, NULL));
    assert_still_secret(keys);
    for (size_t i = 0; i < G_N_ELEMENTS(wraps); i++) {
        g_autoptr(GByteArray) wrapped = run_cipher(wraps[i], NULL, true, keys, seed, key);
        g_autoptr(GByteArray) opened = run_cipher(wraps[i], NULL, false, keys, seed, wrapped);

        assert_still_secret(opened);
    }
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_agreeing_with_a_key_of_2001_leaks_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) d = secret(32);
    g_autoptr(EVP_PKEY) key = import_key(GOST_KEY_2001, "cryptopro-xcha", "priv", d);
    g_autoptr(GByteArray) ukm = counting(1, 8);
    g_autoptr(GByteArray) kek = agree(key, key, ukm, GOST_HASH_94);

    assert_still_secret(kek);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_bign_signing_and_key_transport_leak_nothing(void)
{
    static const char *const curves[] = {BIGN_CURVE_256, BIGN_CURVE_384, BIGN_CURVE_512};
    unsigned errors = VALGRIND_COUNT_ERRORS, drawn = secrets_drawn;

    for (size_t i = 0; i < G_N_ELEMENTS(curves); i++) {
        g_autoptr(EVP_PKEY) key = generate_key(BIGN_KEY, curves[i]);
        g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
        g_autoptr(GByteArray) opened = counting(1, 32), signature = sign_message(key, opened);
        g_autoptr(GByteArray) content_key = secret(32), token = counting(0, 112);
        size_t token_size = token->len, size = opened->len;

        g_assert_true(verifies(key, opened, signature));
        g_assert_cmpint(EVP_PKEY_encrypt_init(context), ==, 1);
        g_assert_cmpint(EVP_PKEY_encrypt(context, token->data, &token_size, content_key->data, 32), ==, 1);
        g_assert_cmpint(EVP_PKEY_decrypt_init(context), ==, 1);
        g_assert_cmpint(EVP_PKEY_decrypt(context, opened->data, &size, token->data, token_size), ==, 1);
        assert_still_secret(opened);
        token->data[token_size - 1] ^= 1;
        g_assert_cmpint(EVP_PKEY_decrypt(context, opened->data, &size, token->data, token_size), <=, 0);
    }
    ERR_clear_error();
    g_assert_cmpuint(secrets_drawn, ==, drawn + 3 * G_N_ELEMENTS(curves));
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_sm2_signing_and_key_transport_leak_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(EVP_PKEY) some = EVP_PKEY_Q_keygen(NULL, NULL, "SM2");
    g_autoptr(GByteArray) d = counting(0, SM2_SIZE), content_key = secret(16), opened = counting(0, 16);
    g_autoptr(BIGNUM) number = NULL;
    uint8_t point[1 + SM2_PAIR_SIZE], hash[SM2_SIZE] = {1}, signature[SM2_PAIR_SIZE], c2[16];
    size_t size;
    Sm2Header header;
    Sm2Key key;
    EcElement k;

    g_assert_true(EVP_PKEY_get_octet_string_param(some, "pub", point, sizeof point, &size)
                  && EVP_PKEY_get_bn_param(some, "priv", &number)
                  && BN_bn2lebinpad(number, d->data, SM2_SIZE) > 0);
    VALGRIND_MAKE_MEM_UNDEFINED(d->data, d->len);
    g_assert_true(sm2_key_set_public(&key, point, size) && sm2_key_set_private(&key, d->data, d->len));
    g_assert_true(ec_field_random(&key.curve->q, &k) && sm2_sign(&key, &k, hash, signature));
    g_assert_true(sm2_verify(&key, hash, signature));
    g_assert_true(sm2_encrypt(&key, &k, &header, c2, content_key->data, sizeof c2));
    g_assert_true(sm2_decrypt(&key, &header, opened->data, c2, sizeof c2));
    assert_still_secret(opened);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_belt_kwp_and_bash_leak_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) kek = secret(24), key = secret(65), hash = counting(0, 32);
    g_autoptr(GByteArray) wrapped = run_cipher(BIGN_BELT_KWP(192), NULL, true, kek, NULL, key);
    g_autoptr(GByteArray) opened = run_cipher(BIGN_BELT_KWP(192), NULL, false, kek, NULL, wrapped);

    assert_still_secret(opened);
    g_assert_true(EVP_Q_digest(NULL, BIGN_BASH_256, NULL, key->data, key->len, hash->data, NULL));
    assert_still_secret(hash);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

/* Each size reaches its kernel's widest loop and its tail. */
static void test_sm3_and_the_vector_kernels_of_sm4_and_belt_leak_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) key = secret(32), text = secret(1104), out = counting(0, 1104);
    Sm4Key sm4;
    BeltKey belt;

    g_assert_true(EVP_Q_digest(NULL, "SM3", NULL, text->data, text->len, out->data, NULL));
    assert_still_secret(out);
    if (cpu_level() > CPU_PORTABLE) {
        sm4_expand_key(&sm4, key->data, true);
        sm4_run_blocks(&sm4, out->data, text->data, text->len / SM4_BLOCK_SIZE);
        sm4_run_chained(&sm4, key->data, out->data, out->data, 2);
        belt_expand_key(&belt, key->data, key->len);
        belt_encrypt_blocks(&belt, out->data, out->data, out->len / BELT_BLOCK_SIZE);
        assert_still_secret(out);
    }
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_dstu_4145_generating_signing_and_agreeing_leak_nothing(void)
{
    static const char *const curves[] = {DSTU_CURVE(163), DSTU_CURVE(257), DSTU_CURVE(307), DSTU_CURVE(431)};
    unsigned errors = VALGRIND_COUNT_ERRORS, drawn = secrets_drawn;

    for (size_t i = 0; i < G_N_ELEMENTS(curves); i++) {
        g_autoptr(EVP_PKEY) key = generate_key(DSTU_KEY, curves[i]);
        g_autoptr(GByteArray) message = counting(1, 8), signature = sign_message(key, message);
        g_autoptr(GByteArray) shared = agree(key, key, NULL, NULL);

        g_assert_true(verifies(key, message, signature));
        assert_still_secret(shared);
    }
    g_assert_cmpuint(secrets_drawn, ==, drawn + 2 * G_N_ELEMENTS(curves));
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_reading_a_padded_dstu_4145_key_leaks_nothing(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) der =
        from_hex("3047020100301e060b2a86240201010101030101300f060d2a8624020101010103010102060422");
    g_autoptr(GByteArray) d = secret(34);

    d->data[33] = 0;
    const uint8_t *cursor = g_byte_array_append(der, d->data, d->len)->data;
    g_autoptr(PKCS8_PRIV_KEY_INFO) info = d2i_PKCS8_PRIV_KEY_INFO(NULL, &cursor, der->len);
    g_autoptr(EVP_PKEY) key = EVP_PKCS82PKEY(info);
    g_autoptr(GByteArray) shared = agree(key, key, NULL, NULL);

    assert_still_secret(shared);
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

static void test_ukrainian_key_derivation_and_wraps_leak_nothing(void)
{
    static const char *const suites[][2] = {{DSTU_HASH_SECRET, DSTU_28147_WRAP},
                                            {DSTU_KUPYNA_256_SECRET, DSTU_KALYNA_WRAP}};
    unsigned errors = VALGRIND_COUNT_ERRORS;

    for (size_t i = 0; i < G_N_ELEMENTS(suites); i++) {
        /* The sender chooses what follows the shared secret, and how long it is. */
        g_autoptr(GByteArray) shared = secret(1000), key = secret(32), kek = counting(0, 32);

        g_assert_true(EVP_Q_digest(NULL, suites[i][0], NULL, shared->data, shared->len, kek->data, NULL));
        assert_still_secret(kek);
        g_autoptr(GByteArray) wrapped = run_cipher(suites[i][1], NULL, true, kek, NULL, key);
        g_autoptr(GByteArray) opened = run_cipher(suites[i][1], NULL, false, kek, NULL, wrapped);

        assert_still_secret(opened);
    }
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

#define DEGREE(m, k1, k2, k3) m,

static void test_both_kernels_of_every_binary_field_leak_nothing(void)
{
    static const unsigned degrees[] = {DSTU_EACH_FIELD(DEGREE)};
    unsigned errors = VALGRIND_COUNT_ERRORS;

    for (size_t i = 0; i < 2 * G_N_ELEMENTS(degrees); i++) {
        const DstuField *field = (i % 2 ? dstu_field_pclmul : dstu_field_portable)(degrees[i / 2]);
        g_autoptr(GByteArray) bytes = secret(DSTU_MAX_BYTES);
        DstuElement element;

        if (!field)
            continue;
        dstu_field_read(field, &element, bytes->data, bytes->len);
        dstu_field_invert(field, &element, &element);
        dstu_field_write(field, bytes->data, &element);
        assert_still_secret(bytes);
    }
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, ==, errors);
}

/* A deliberate leak, as a control. Memcheck's reports from here are expected. */
static void test_table_look_ups_of_the_bulk_digest_are_caught(void)
{
    unsigned errors = VALGRIND_COUNT_ERRORS;
    g_autoptr(GByteArray) message = secret(32);
    uint8_t digest[32];

    g_assert_true(EVP_Q_digest(NULL, GOST_STREEBOG_256, NULL, message->data, message->len, digest, NULL));
    g_assert_cmpuint(VALGRIND_COUNT_ERRORS, >, errors);
}

int main(int argc, char **argv)
{
    support_init(&argc, &argv);
    g_assert_true(RUNNING_ON_VALGRIND);
    ADD_GROUP_TEST(generating_signing_and_agreeing_leak_nothing);
    ADD_TEST(unmasking_a_stored_key_leaks_nothing);
    ADD_TEST(gost_28147_wraps_and_mac_leak_nothing);
    ADD_TEST(decrypting_content_with_gost_28147_leaks_nothing);
    ADD_TEST(keg_and_kexp15_leak_nothing);
    ADD_TEST(agreeing_with_a_key_of_2001_leaks_nothing);
    ADD_TEST(bign_signing_and_key_transport_leak_nothing);
    ADD_TEST(sm2_signing_and_key_transport_leak_nothing);
    ADD_TEST(belt_kwp_and_bash_leak_nothing);
    ADD_TEST(sm3_and_the_vector_kernels_of_sm4_and_belt_leak_nothing);
    ADD_TEST(dstu_4145_generating_signing_and_agreeing_leak_nothing);
    ADD_TEST(reading_a_padded_dstu_4145_key_leaks_nothing);
    ADD_TEST(ukrainian_key_derivation_and_wraps_leak_nothing);
    ADD_TEST(both_kernels_of_every_binary_field_leak_nothing);
    ADD_TEST(table_look_ups_of_the_bulk_digest_are_caught);
    return g_test_run();
}
