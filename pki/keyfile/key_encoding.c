#include "pki/keyfile/key_encoding.h"

#include "base/secret.h"
#include "pki/cert/key.h"
#include "pki/cert/software_key.h"
#include "pki/keyfile/iit.h"
#include "pki/keyfile/pbe.h"

#include <openssl/decoder.h>
#include <openssl/pem.h>
#include <string.h>

#define NEEDS_PASSWORD "the private key is encrypted, and no password file is given for it"
#define WRONG_PASSWORD "the password does not open the private key"
#define REENCRYPT "; encrypt the key again with \"openssl pkcs8 -topk8 -v2 aes-256-cbc\""

/* RFC 5958 appends the public key as [1] and raises the version. Bouncy Castle writes that form, and
 * OpenSSL 3.0 reads only the older one. */
static PKCS8_PRIV_KEY_INFO *parse_key_info(PkiFields *fields)
{
    ASN1_TYPE *last = sk_ASN1_TYPE_value(fields, sk_ASN1_TYPE_num(fields) - 1);
    uint8_t *der = NULL;

    if (last->type == V_ASN1_OTHER
        && (ASN1_STRING_get0_data(last->value.asn1_string)[0] & V_ASN1_PRIMITIVE_TAG) == 1) {
        ASN1_TYPE_free(sk_ASN1_TYPE_pop(fields));
        ASN1_INTEGER_set(sk_ASN1_TYPE_value(fields, 0)->value.integer, 0);
    }
    int size = i2d_ASN1_SEQUENCE_ANY(fields, &der);
    if (size <= 0)
        return NULL;
    const uint8_t *at = der;
    PKCS8_PRIV_KEY_INFO *info = d2i_PKCS8_PRIV_KEY_INFO(NULL, &at, size);

    OPENSSL_clear_free(der, size);
    return info;
}

/* Keeps one decoder. EVP_PKCS82PKEY() sets up a new one for each key, which costs ten times as much as using
 * it. */
static EVP_PKEY *decode(const PKCS8_PRIV_KEY_INFO *info)
{
    static GMutex lock;
    static OSSL_DECODER_CTX *decoder;
    static EVP_PKEY *decoded;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    uint8_t *der = NULL;
    int size = i2d_PKCS8_PRIV_KEY_INFO(info, &der);

    if (size <= 0)
        return NULL;
    if (!decoder)
        decoder = OSSL_DECODER_CTX_new_for_pkey(&decoded, "DER", "PrivateKeyInfo", NULL, EVP_PKEY_KEYPAIR,
                                                NULL, NULL);

    const uint8_t *at = der;
    size_t left = size;
    if (!decoder || !OSSL_DECODER_from_data(decoder, &at, &left))
        g_clear_pointer(&decoded, EVP_PKEY_free);
    OPENSSL_clear_free(der, size);
    /* EVP_PKCS82PKEY() knows a few old encodings that the decoders do not. */
    return decoded ? g_steal_pointer(&decoded) : EVP_PKCS82PKEY(info);
}

static EVP_PKEY *parse_pkcs8(PkiFields *fields, GError **error)
{
    g_autoptr(PKCS8_PRIV_KEY_INFO) info = parse_key_info(fields);
    const X509_ALGOR *algorithm;

    if (!info || !PKCS8_pkey_get0(NULL, NULL, NULL, &algorithm, info))
        return fail_null(error, ERROR_MALFORMED, "the private key is damaged");
    EVP_PKEY *key = decode(info);

    if (!key)
        pki_key_explain_failure(algorithm, error);
    return key;
}

static EVP_PKEY *parse_traditional(int type, const uint8_t *der, size_t size, GError **error)
{
    EVP_PKEY *key = d2i_PrivateKey(type, NULL, &der, (long)size);

    return key ? key : fail_null(error, ERROR_MALFORMED, "the private key is damaged");
}

static EVP_PKEY *parse_pair(const uint8_t *der, size_t size, GError **error)
{
    g_autoptr(PkiFields) fields = pki_fields_parse(der, size, &size);

    switch (pki_der_sniff(fields)) {
    case PKI_DER_PKCS8:
        return parse_pkcs8(fields, error);
    case PKI_DER_RSA_KEY:
        return parse_traditional(EVP_PKEY_RSA, der, size, error);
    case PKI_DER_DSA_KEY:
        return parse_traditional(EVP_PKEY_DSA, der, size, error);
    case PKI_DER_EC_KEY:
        return parse_traditional(EVP_PKEY_EC, der, size, error);
    default:
        return fail_null(error, ERROR_MALFORMED,
                         "the key or certificate is damaged, or in an unknown format");
    }
}

PkiPrivateKey *pki_key_encoding_parse(const uint8_t *der, size_t size, GError **error)
{
    g_autoptr(EVP_PKEY) pair = parse_pair(der, size, error);

    return pair ? pki_software_key_new(pair, error) : NULL;
}

static bool add_key(const uint8_t *der, size_t size, GPtrArray *keys, GError **error)
{
    PkiPrivateKey *key = pki_key_encoding_parse(der, size, error);

    if (key)
        g_ptr_array_add(keys, key);
    return key != NULL;
}

static bool read_plain(const uint8_t *der, size_t size, GPtrArray *keys, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(PKI_CONTAINER_DEPTH);
    AsnReader in = asn_reader((AsnBytes){der, size}, arena);
    AsnBytes second;

    return add_key(der, size, keys, error) && pki_iit_read_second_key(&in, &second, error)
        && (!second.data || add_key(second.data, second.size, keys, error));
}

/* Padding does not catch every wrong password, and a stream cipher has none. */
static bool read_decrypted(const uint8_t *der, size_t size, GPtrArray *keys, GError **error)
{
    size_t used;
    g_autoptr(PkiFields) fields = pki_fields_parse(der, size, &used);

    if (pki_der_sniff(fields) == PKI_DER_UNKNOWN || pki_der_sniff(fields) == PKI_DER_ENCRYPTED_PKCS8)
        return fail(error, ERROR_NO_KEY, WRONG_PASSWORD);
    return read_plain(der, used, keys, error);
}

/* RFC 5958 3. */
static bool read_encrypted(const uint8_t *der, size_t size, const char *password, GPtrArray *keys,
                           GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(PKI_CONTAINER_DEPTH);
    AsnReader in = asn_reader((AsnBytes){der, size}, arena), info;
    PkiAlgorithm scheme;
    AsnBytes encrypted, plain;

    if (!asn_enter(&in, ASN_SEQUENCE, &info, NULL) || !pki_algorithm_read(&info, &scheme, NULL)
        || !asn_read_octets(&info, &encrypted, NULL))
        return fail(error, ERROR_MALFORMED, "the encrypted private key is damaged");
    return pki_pbe_decrypt(&scheme, encrypted, password, &plain, error)
        && read_decrypted(plain.data, plain.size, keys, error);
}

bool pki_key_encoding_read(const uint8_t *der, size_t size, const char *password, GPtrArray *keys,
                           GError **error)
{
    g_autoptr(PkiFields) fields = pki_fields_parse(der, size, &size);

    return pki_der_sniff(fields) == PKI_DER_ENCRYPTED_PKCS8 ? read_encrypted(der, size, password, keys, error)
                                                            : read_plain(der, size, keys, error);
}

static int give_password(char *buffer, int size, G_GNUC_UNUSED int writing, void *password)
{
    size_t length = g_strlcpy(buffer, password, size);

    return length < (size_t)size ? (int)length : -1;
}

bool pki_key_encoding_unlock(GBytes *encrypted, const char *dek_info, const char *password, GPtrArray *keys,
                             GError **error)
{
    g_autofree char *header = g_strdup_printf("Proc-Type: 4,ENCRYPTED\nDEK-Info: %s\n", dek_info);
    g_autofree char *name = g_strndup(dek_info, strcspn(dek_info, ","));
    g_autoptr(EVP_CIPHER) available = EVP_CIPHER_fetch(NULL, name, NULL);
    EVP_CIPHER_INFO cipher;
    long size = (long)g_bytes_get_size(encrypted);
    uint8_t *plain;

    if (!available)
        return fail(error, ERROR_UNSUPPORTED, "unsupported key encryption %s" REENCRYPT, name);
    if (size == 0 || !PEM_get_EVP_CIPHER_INFO(header, &cipher))
        return fail(error, ERROR_MALFORMED, "the encrypted private key is damaged");
    if (!password)
        return fail(error, ERROR_NO_KEY, NEEDS_PASSWORD);
    G_GNUC_UNUSED g_autoptr(GBytes) owner = secret_bytes_new(size, &plain);

    memcpy(plain, g_bytes_get_data(encrypted, NULL), size);
    if (!PEM_do_header(&cipher, plain, &size, give_password, (void *)password))
        return fail(error, ERROR_NO_KEY, WRONG_PASSWORD);
    return read_decrypted(plain, size, keys, error);
}
