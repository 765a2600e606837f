#include "pki/keyfile/jks.h"

#include "pki/keyfile/key_encoding.h"
#include "pki/keyfile/password.h"

#include <string.h>

#define JKS_MAGIC "\xfe\xed\xfe\xed\0"
#define JCEKS_MAGIC "\xce\xce\xce\xce\0"
#define WHITENER "Mighty Aphrodite"
#define OID_KEY_PROTECTOR "1.3.6.1.4.1.42.2.17.1.1"

enum {
    HASH_SIZE = 20,
    DATE_SIZE = 8,
    KEY_ENTRY = 1,
    CERT_ENTRY = 2,
};

typedef struct {
    AsnBytes rest;
    uint32_t version;
    GArray *keys, *certs; /* of AsnBytes */
} Store;

static bool begins_with(GBytes *bytes, const char *magic)
{
    AsnBytes file = asn_bytes_of(bytes);

    return file.size > strlen(magic) && memcmp(file.data, magic, strlen(magic) + 1) == 0;
}

bool pki_jks_recognise(GBytes *bytes)
{
    return begins_with(bytes, JKS_MAGIC) || begins_with(bytes, JCEKS_MAGIC);
}

static bool take(AsnBytes *in, size_t size, AsnBytes *part)
{
    if (in->size < size)
        return false;
    *part = (AsnBytes){in->data, size};
    *in = (AsnBytes){in->data + size, in->size - size};
    return true;
}

static bool take_number(AsnBytes *in, size_t size, uint32_t *number)
{
    AsnBytes digits;

    if (!take(in, size, &digits))
        return false;
    *number = 0;
    for (size_t i = 0; i < size; i++)
        *number = *number << 8 | digits.data[i];
    return true;
}

/* A length, and then that many bytes. The length has two bytes for a text, and four for other data. */
static bool take_counted(AsnBytes *in, size_t length_size, AsnBytes *part)
{
    uint32_t size;

    return take_number(in, length_size, &size) && take(in, size, part);
}

static bool take_cert(Store *store)
{
    const AsnBytes x509 = {(const uint8_t *)"X.509", 5};
    AsnBytes type = x509, der;

    if ((store->version == 2 && !take_counted(&store->rest, 2, &type))
        || !take_counted(&store->rest, 4, &der))
        return false;
    if (der.size > 0
        && (asn_bytes_equal(type, x509) || asn_bytes_equal(type, (AsnBytes){(const uint8_t *)"X509", 4})))
        g_array_append_val(store->certs, der);
    return true;
}

static bool take_entry(Store *store)
{
    AsnBytes alias, date, key;
    uint32_t kind, chain;

    if (!take_number(&store->rest, 4, &kind) || !take_counted(&store->rest, 2, &alias)
        || !take(&store->rest, DATE_SIZE, &date))
        return false;
    if (kind == CERT_ENTRY)
        return take_cert(store);
    if (kind != KEY_ENTRY || !take_counted(&store->rest, 4, &key) || !take_number(&store->rest, 4, &chain))
        return false;
    g_array_append_val(store->keys, key);
    for (; chain > 0; chain--)
        if (!take_cert(store))
            return false;
    return true;
}

static bool take_entries(Store *store)
{
    uint32_t magic, count;

    if (!take_number(&store->rest, 4, &magic) || !take_number(&store->rest, 4, &store->version)
        || store->version < 1 || store->version > 2 || !take_number(&store->rest, 4, &count))
        return false;
    for (; count > 0; count--)
        if (!take_entry(store))
            return false;
    return true;
}

/* In UTF-16BE, without a terminator. */
static AsnBytes widen(const char *password, AsnArena *arena)
{
    glong count = 0;
    gunichar2 *wide = g_utf8_to_utf16(password ? password : "", -1, NULL, &count, NULL);

    if (!wide)
        return (AsnBytes){0};
    for (glong i = 0; i < count; i++)
        wide[i] = GUINT16_TO_BE(wide[i]);
    return asn_arena_keep_bytes(arena, secret_bytes_take(wide, count * sizeof *wide));
}

static bool hash(AsnBytes password, const char *text, AsnBytes data, uint8_t *out)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();

    return context && EVP_DigestInit_ex2(context, EVP_sha1(), NULL)
        && EVP_DigestUpdate(context, password.data, password.size)
        && EVP_DigestUpdate(context, text, strlen(text)) && EVP_DigestUpdate(context, data.data, data.size)
        && EVP_DigestFinal_ex(context, out, NULL);
}

static bool hashes_to(AsnBytes password, const char *text, AsnBytes data, AsnBytes stated)
{
    uint8_t digest[HASH_SIZE];

    return hash(password, text, data, digest) && CRYPTO_memcmp(digest, stated.data, HASH_SIZE) == 0;
}

/* Each block of the key stream is the hash of the password and the block before; the salt comes first. */
static bool decrypt(AsnBytes password, AsnBytes salt, AsnBytes encrypted, uint8_t *plain)
{
    g_auto(Secret) stream = {0};

    for (size_t i = 0; i < encrypted.size; i++) {
        if (i % HASH_SIZE == 0
            && !hash(password, "", i == 0 ? salt : (AsnBytes){stream.data, HASH_SIZE}, stream.data))
            return false;
        plain[i] = encrypted.data[i] ^ stream.data[i % HASH_SIZE];
    }
    return true;
}

/* An EncryptedPrivateKeyInfo, whose data is a salt, the encrypted key, and a hash of the key. */
static bool read_key(AsnReader in, const GPtrArray *passwords, PkiBundle *bundle, GError **error)
{
    AsnReader info;
    PkiAlgorithm scheme;
    AsnBytes data, salt, encrypted;
    uint8_t *buffer;

    if (!asn_enter(&in, ASN_SEQUENCE, &info, NULL) || !pki_algorithm_read(&info, &scheme, NULL)
        || !asn_read_octets(&info, &data, NULL) || !take(&data, HASH_SIZE, &salt) || data.size <= HASH_SIZE
        || !take(&data, data.size - HASH_SIZE, &encrypted))
        return fail(error, ERROR_MALFORMED, "a key in the Java keystore is damaged");
    if (!g_str_equal(scheme.oid, OID_KEY_PROTECTOR))
        return pki_fail_algorithm(scheme.oid, error);
    AsnBytes plain = asn_arena_keep_bytes(in.arena, secret_bytes_new(encrypted.size, &buffer));

    for (unsigned i = 0; i < passwords->len; i++) {
        AsnBytes password = widen(passwords->pdata[i], in.arena);

        if (decrypt(password, salt, encrypted, buffer) && hashes_to(password, "", plain, data))
            return pki_key_encoding_read(plain.data, plain.size, NULL, bundle->keys, error);
    }
    /* Do not advise "keytool -keypasswd": it drops a key's attributes, where Ukrainian CAs put the decryption
     * key. */
    return fail(error, ERROR_NO_KEY,
                "the Java keystore opens, but a key in it has its own password, which %s; put the store's "
                "password on the first line of the password file, and the key's on the second line",
                passwords->len > 1 ? "is none of those given" : "is not given");
}

bool pki_jks_read(GBytes *bytes, const GPtrArray *passwords, PkiBundle *bundle, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(PKI_CONTAINER_DEPTH);
    AsnBytes body = asn_bytes_of(bytes), digest;
    Store store = {body, 0, asn_arena_array(arena, sizeof(AsnBytes)),
                   asn_arena_array(arena, sizeof(AsnBytes))};

    if (begins_with(bytes, JCEKS_MAGIC))
        return fail(error, ERROR_UNSUPPORTED,
                    "this is a Java keystore of type JCEKS; convert it with \"keytool -importkeystore "
                    "-srckeystore FILE -destkeystore FILE.p12 -deststoretype PKCS12\"");
    if (!take_entries(&store) || !take(&store.rest, HASH_SIZE, &digest))
        return fail(error, ERROR_MALFORMED, "the Java keystore is damaged or cut short");
    body.size -= store.rest.size + HASH_SIZE;
    for (unsigned i = 0; !hashes_to(widen(passwords->pdata[i], arena), WHITENER, body, digest);)
        if (++i == passwords->len)
            return pki_fail_password(passwords->pdata[0], error);
    for (unsigned i = 0; i < store.keys->len; i++)
        if (!read_key(asn_reader(g_array_index(store.keys, AsnBytes, i), arena), passwords, bundle, error))
            return false;
    for (unsigned i = 0; i < store.certs->len; i++)
        if (!pki_bundle_add_cert(bundle, g_array_index(store.certs, AsnBytes, i), error))
            return false;
    return true;
}
