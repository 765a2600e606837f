#include "tests/unit/crypto/support.h"

#include "crypto/crypto.h"

#include <openssl/decoder.h>

const Group groups[GROUP_COUNT] = {
    {GOST_KEY_256, "cryptopro-a", "A"},     {GOST_KEY_256, "cryptopro-b", "B"},
    {GOST_KEY_256, "cryptopro-c", "C"},     {GOST_KEY_256, "cryptopro-xcha", "XA"},
    {GOST_KEY_256, "cryptopro-xchb", "XB"}, {GOST_KEY_256, "tc26-256-a", "TCA"},
    {GOST_KEY_256, "tc26-256-b", "TCB"},    {GOST_KEY_256, "tc26-256-c", "TCC"},
    {GOST_KEY_256, "tc26-256-d", "TCD"},    {GOST_KEY_512, "tc26-512-a", "A"},
    {GOST_KEY_512, "tc26-512-b", "B"},      {GOST_KEY_512, "tc26-512-c", "C"},
};

void support_init(int *argc, char ***argv)
{
    g_test_init(argc, argv, NULL);
    g_assert_true(crypto_init());
}

void add_group_test(const char *name, GTestDataFunc test)
{
    for (size_t i = 0; i < GROUP_COUNT; i++) {
        g_autofree char *path = g_strdup_printf("/%s/%s", name, groups[i].name);

        g_test_add_data_func(path, &groups[i], test);
    }
}

static GByteArray *with_size(size_t size)
{
    return g_byte_array_set_size(g_byte_array_sized_new(size + 1), size);
}

GByteArray *from_hex(const char *hex)
{
    GByteArray *bytes = with_size(strlen(hex) / 2);

    g_assert_cmpuint(strlen(hex) % 2, ==, 0);
    for (size_t i = 0; i < bytes->len; i++)
        bytes->data[i] = 16 * g_ascii_xdigit_value(hex[2 * i]) + g_ascii_xdigit_value(hex[2 * i + 1]);
    return bytes;
}

void assert_hex(const uint8_t *data, size_t size, const char *expected)
{
    g_autoptr(GString) hex = g_string_new("");

    for (size_t i = 0; i < size; i++)
        g_string_append_printf(hex, "%02x", data[i]);
    g_assert_cmpstr(hex->str, ==, expected);
}

GByteArray *counting(unsigned first, size_t size)
{
    GByteArray *bytes = with_size(size);

    for (size_t i = 0; i < size; i++)
        bytes->data[i] = (first + i) % 251;
    return bytes;
}

void assert_error_mentions(const char *text)
{
    g_autoptr(GString) all = g_string_new("");
    const char *explanation;

    while (ERR_get_error_all(NULL, NULL, NULL, &explanation, NULL))
        g_string_append_printf(all, "%s; ", explanation);
    if (!strstr(all->str, text))
        g_error("no \"%s\" in: %s", text, all->str);
}

EVP_PKEY *generate_key(const char *type, const char *group)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
    EVP_PKEY *key = NULL;

    g_assert_cmpint(EVP_PKEY_keygen_init(context), ==, 1);
    if (group)
        g_assert_cmpint(EVP_PKEY_CTX_set_group_name(context, group), ==, 1);
    g_assert_cmpint(EVP_PKEY_generate(context, &key), ==, 1);
    return key;
}

EVP_PKEY *import_key(const char *type, const char *group, const char *part, const GByteArray *octets)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
    OSSL_PARAM params[] = {
        OSSL_PARAM_construct_utf8_string("group", (char *)group, 0),
        OSSL_PARAM_construct_octet_string(part, octets->data, octets->len),
        OSSL_PARAM_END,
    };
    EVP_PKEY *key = NULL;

    g_assert_cmpint(EVP_PKEY_fromdata_init(context), ==, 1);
    if (EVP_PKEY_fromdata(context, &key, EVP_PKEY_KEYPAIR, params) == 1)
        return key;
    EVP_PKEY_free(key);
    return NULL;
}

EVP_PKEY *decode_private_key(const GByteArray *encoded, const char *password)
{
    EVP_PKEY *key = NULL;
    OSSL_DECODER_CTX *decoder =
        OSSL_DECODER_CTX_new_for_pkey(&key, NULL, NULL, NULL, EVP_PKEY_KEYPAIR, NULL, NULL);
    const uint8_t *data = encoded->data;
    size_t size = encoded->len;

    if (password)
        g_assert_true(OSSL_DECODER_CTX_set_passphrase(decoder, (const uint8_t *)password, strlen(password)));
    OSSL_DECODER_from_data(decoder, &data, &size);
    OSSL_DECODER_CTX_free(decoder);
    return key;
}

GByteArray *sign_message(EVP_PKEY *key, const GByteArray *message)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    size_t size = 0;

    g_assert_cmpint(EVP_DigestSignInit(context, NULL, NULL, NULL, key), ==, 1);
    g_assert_cmpint(EVP_DigestSign(context, NULL, &size, message->data, message->len), ==, 1);
    GByteArray *signature = with_size(size);
    g_assert_cmpint(EVP_DigestSign(context, signature->data, &size, message->data, message->len), ==, 1);
    return g_byte_array_set_size(signature, size);
}

bool verifies(EVP_PKEY *key, const GByteArray *message, const GByteArray *signature)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();

    g_assert_cmpint(EVP_DigestVerifyInit(context, NULL, NULL, NULL, key), ==, 1);
    return EVP_DigestVerify(context, signature->data, signature->len, message->data, message->len) == 1;
}

GByteArray *agree(EVP_PKEY *key, EVP_PKEY *peer, const GByteArray *ukm, const char *digest)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    OSSL_PARAM params[3] = {OSSL_PARAM_END, OSSL_PARAM_END, OSSL_PARAM_END}, *next = params;
    size_t size = 0;

    if (ukm)
        *next++ = OSSL_PARAM_construct_octet_string(GOST_PARAM_UKM, ukm->data, ukm->len);
    if (digest)
        *next = OSSL_PARAM_construct_utf8_string("digest", (char *)digest, 0);
    if (EVP_PKEY_derive_init_ex(context, params) != 1 || EVP_PKEY_derive_set_peer(context, peer) != 1
        || EVP_PKEY_derive(context, NULL, &size) != 1)
        return NULL;
    g_autoptr(GByteArray) secret = with_size(size);
    return EVP_PKEY_derive(context, secret->data, &size) == 1 ? g_steal_pointer(&secret) : NULL;
}

GByteArray *run_cipher(const char *name, const char *sbox, bool encrypt, const GByteArray *key,
                       const GByteArray *iv, const GByteArray *in)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, name, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    g_autoptr(GByteArray) out = with_size(in->len + EVP_MAX_BLOCK_LENGTH);
    OSSL_PARAM params[] = {OSSL_PARAM_construct_utf8_string(GOST_PARAM_SBOX, (char *)sbox, 0),
                           OSSL_PARAM_END};
    int size = 0, rest = 0;

    g_assert_nonnull(cipher);
    if (!EVP_CipherInit_ex2(context, cipher, key->data, iv ? iv->data : NULL, encrypt, sbox ? params : NULL))
        return NULL;
    bool updated = EVP_CipherUpdate(context, out->data, &size, in->data, (int)in->len);
    bool finished = EVP_CipherFinal_ex(context, out->data + size, &rest);
    g_assert_true(updated == finished);
    return finished ? g_byte_array_set_size(g_steal_pointer(&out), size + rest) : NULL;
}

X509 *issue(const char *name, EVP_PKEY *key, X509 *issuer, EVP_PKEY *issuer_key)
{
    X509 *cert = X509_new();
    X509_NAME *subject = X509_NAME_new();
    g_autoptr(X509_EXTENSION) constraints =
        X509V3_EXT_conf(NULL, NULL, "basicConstraints", issuer ? "CA:FALSE" : "CA:TRUE");

    g_assert_true(X509_set_version(cert, X509_VERSION_3));
    g_assert_true(ASN1_INTEGER_set_uint64(X509_get_serialNumber(cert), g_str_hash(name)));
    g_assert_true(X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_UTF8, (const uint8_t *)name, -1, -1, 0));
    g_assert_true(X509_set_subject_name(cert, subject));
    X509_NAME_free(subject);
    g_assert_true(X509_set_issuer_name(cert, X509_get_subject_name(issuer ? issuer : cert)));
    g_assert_nonnull(X509_gmtime_adj(X509_getm_notBefore(cert), -3600));
    g_assert_nonnull(X509_gmtime_adj(X509_getm_notAfter(cert), 3600));
    g_assert_true(X509_add_ext(cert, constraints, -1));
    g_assert_true(X509_set_pubkey(cert, key));
    g_assert_cmpint(X509_sign(cert, issuer ? issuer_key : key, NULL), >, 0);
    return cert;
}
