#include "pki/keyfile/password.h"

#include "base/budget.h"
#include "crypto/dstu/dstu.h"
#include "pki/cert/key.h"
#include "pki/keyfile/oids.h"

#include <string.h>

#define OID_PBKDF2 PKI_OID_PKCS5 "12"
#define OID_GM_PBKDF PKI_OID_GM "6.4.1.5.1" /* GM/T 0091 */
#define OID_KUPYNA_MAC DSTU_ARC "2.2.4"
#define OID_SCRYPT "1.3.6.1.4.1.11591.4.11"
#define OID_CRYPTOPRO_KEY_BAG PKI_OID_PKCS12 "1.80"

enum {
    MAX_SCRYPT_WORK = 1 << 21, /* N r p, each unit of which may take 128 bytes */
    MAX_SCRYPT_MEMORY = 1 << 29,
    KUPYNA_MAC_SIZE = 32, /* and that of its key */
};

bool pki_algorithm_read(AsnReader *in, PkiAlgorithm *algorithm, GError **error)
{
    return asn_enter(in, ASN_SEQUENCE, &algorithm->parameters, error)
        && asn_read_oid(&algorithm->parameters, &algorithm->oid, error);
}

void pki_algorithm_refuse(const char *oid, GError **error)
{
    g_autofree char *name = pki_oid_label(oid);

    if (g_str_equal(oid, OID_CRYPTOPRO_KEY_BAG))
        error_set(error, ERROR_UNSUPPORTED,
                  "the key is in CryptoPro CSP's own key bag (%s); export it as a PKCS#12 file that follows "
                  "R 50.1.112-2016 or RFC 9548, or as PKCS#8",
                  oid);
    else
        error_set(error, ERROR_UNSUPPORTED,
                  "unsupported password protection %s; export the key again with PBES2 and AES", name);
}

void pki_password_refuse(const char *password, GError **error)
{
    if (password)
        error_set(error, ERROR_NO_KEY, "the password does not open it, or the file was altered");
    else
        error_set(error, ERROR_NO_KEY, "the file is encrypted, and no password file is given for it");
}

bool pki_password_read_iterations(AsnReader *in, unsigned *iterations, GError **error)
{
    return asn_read_uint(in, iterations, error)
        && (*iterations > 0 || asn_expected(in, "at least one iteration", error));
}

bool pki_password_spend(unsigned iterations, const EVP_MD *digest, size_t size, GError **error)
{
    size_t block = MAX(EVP_MD_get_size(digest), 1);

    return budget_spend(BUDGET_ITERATIONS, (uint64_t)iterations * ((size + block - 1) / block), error);
}

/* OpenSSL before 1.1.0 took each byte of UTF-8 for a character. */
static const char *widen(const char *password, AsnArena *arena)
{
    uint8_t *wide;
    size_t size = 0;

    asn_arena_keep_bytes(arena, secret_bytes_new(2 * strlen(password), &wide));
    for (; *password; password++)
        size += g_unichar_to_utf8((uint8_t)*password, (char *)wide + size);
    wide[size] = '\0';
    return (const char *)wide;
}

const char *pki_password_cp1251(const char *password, AsnArena *arena)
{
    if (!password || g_str_is_ascii(password))
        return NULL;
    GIConv converter = g_iconv_open("CP1251", "UTF-8");
    size_t left = strlen(password), room = left;
    uint8_t *legacy;

    if ((intptr_t)converter == -1)
        return NULL;
    asn_arena_keep_bytes(arena, secret_bytes_new(room, &legacy));
    char *from = (char *)password, *to = (char *)legacy;
    bool converted = g_iconv(converter, &from, &left, &to, &room) == 0;

    g_iconv_close(converter);
    *to = '\0';
    return converted ? (const char *)legacy : NULL;
}

size_t pki_password_spell(const char *password, AsnArena *arena,
                          const char *spellings[PKI_PASSWORD_SPELLINGS])
{
    const char *legacy = pki_password_cp1251(password, arena);

    spellings[0] = password ? password : "";
    /* Some programs encode an empty password as two zero bytes, and others as no bytes. */
    spellings[1] = *spellings[0] ? widen(spellings[0], arena) : NULL;
    spellings[2] = legacy ? widen(legacy, arena) : NULL;
    return legacy ? 3 : g_strcmp0(spellings[0], spellings[1]) == 0 ? 1 : 2;
}

void pki_derived_clear(PkiDerived *derived)
{
    secret_clear(&derived->key);
}

bool pki_password_read_hmac(AsnReader *in, int *digest, GError **error)
{
    PkiAlgorithm hmac;

    if (!pki_algorithm_read(in, &hmac, error))
        return false;
    /* HMAC-SM3 has several identifiers, all under that of SM3. */
    if (g_str_equal(hmac.oid, PKI_OID_GM "1.401") || g_str_has_prefix(hmac.oid, PKI_OID_GM "1.401."))
        *digest = NID_sm3;
    else if (!EVP_PBE_find(EVP_PBE_TYPE_PRF, OBJ_txt2nid(hmac.oid), NULL, digest, NULL))
        return pki_fail_algorithm(hmac.oid, error);
    return true;
}

static bool read_key_size(AsnReader *in, Secret *key, GError **error)
{
    unsigned size = key->size;

    if (asn_peek(in) == ASN_INTEGER && !asn_read_uint(in, &size, error))
        return false;
    key->size = size;
    return (size > 0 && size <= sizeof key->data) || asn_expected(in, "a usable key length", error);
}

static bool names_kupyna_mac(AsnReader in)
{
    PkiAlgorithm prf;

    return pki_algorithm_read(&in, &prf, NULL) && g_str_equal(prf.oid, OID_KUPYNA_MAC);
}

/* PBKDF2 (RFC 8018 5.2) for one block. OpenSSL's own knows only HMAC. The password is padded or cut to the
 * size of the MAC key. */
static bool derive_by_kupyna_mac(const char *password, AsnBytes salt, unsigned iterations, Secret *key)
{
    EVP_MAC *mac = EVP_MAC_fetch(NULL, DSTU_KUPYNA_MAC, NULL);
    EVP_MAC_CTX *prf = mac ? EVP_MAC_CTX_new(mac) : NULL;
    g_auto(Secret) mac_key = {0}, u = {0};

    memcpy(mac_key.data, password, strnlen(password, KUPYNA_MAC_SIZE));
    memset(key->data, 0, sizeof key->data);
    bool derived = prf && key->size <= KUPYNA_MAC_SIZE
        && EVP_MAC_init(prf, mac_key.data, KUPYNA_MAC_SIZE, NULL) && EVP_MAC_update(prf, salt.data, salt.size)
        && EVP_MAC_update(prf, (const uint8_t *)"\0\0\0\1", 4);

    for (; derived && iterations > 0; iterations--) {
        derived = EVP_MAC_final(prf, u.data, &u.size, sizeof u.data) && EVP_MAC_init(prf, NULL, 0, NULL)
            && EVP_MAC_update(prf, u.data, u.size);
        for (size_t i = 0; i < key->size; i++)
            key->data[i] ^= u.data[i];
    }
    EVP_MAC_CTX_free(prf);
    EVP_MAC_free(mac);
    return derived;
}

/* RFC 8018 A.2. */
static bool derive_pbkdf2(AsnReader *in, const char *password, PkiDerived *out, GError **error)
{
    AsnBytes salt;
    unsigned iterations;

    if (!asn_read_octets(in, &salt, error) || !pki_password_read_iterations(in, &iterations, error)
        || !read_key_size(in, &out->key, error))
        return false;
    if (names_kupyna_mac(*in))
        return budget_spend(BUDGET_ITERATIONS, iterations, error)
            && (derive_by_kupyna_mac(password, salt, iterations, &out->key)
                || fail_openssl(error, ERROR_UNSUPPORTED, "PBKDF2 does not take these parameters"));
    if (asn_more(in) && !pki_password_read_hmac(in, &out->digest, error))
        return false;
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, OBJ_nid2sn(out->digest), NULL);

    if (digest && !pki_password_spend(iterations, digest, out->key.size, error))
        return false;
    return (digest
            && PKCS5_PBKDF2_HMAC(password, -1, salt.data, (int)salt.size, (int)iterations, digest,
                                 (int)out->key.size, out->key.data))
        || fail_openssl(error, ERROR_UNSUPPORTED, "PBKDF2 does not take these parameters");
}

/* RFC 7914 7.1. */
static bool derive_scrypt(AsnReader *in, const char *password, Secret *key, GError **error)
{
    AsnBytes salt;
    unsigned n, r, p;

    if (!asn_read_octets(in, &salt, error) || !asn_read_uint(in, &n, error) || !asn_read_uint(in, &r, error)
        || !asn_read_uint(in, &p, error) || !read_key_size(in, key, error))
        return false;
    if ((double)n * r * p > MAX_SCRYPT_WORK)
        return fail(error, ERROR_LIMIT,
                    "scrypt's N, r and p multiply to over %d; export the key with smaller values",
                    MAX_SCRYPT_WORK);
    if (!budget_spend(BUDGET_ITERATIONS, (uint64_t)n * r * p, error))
        return false;
    return EVP_PBE_scrypt(password, strlen(password), salt.data, salt.size, n, r, p, MAX_SCRYPT_MEMORY,
                          key->data, key->size)
        || fail_openssl(error, ERROR_MALFORMED, "scrypt does not take these parameters");
}

bool pki_password_derive(PkiAlgorithm *function, const char *password, size_t size, PkiDerived *out,
                         GError **error)
{
    bool national = g_str_equal(function->oid, OID_GM_PBKDF), scrypt = g_str_equal(function->oid, OID_SCRYPT);
    AsnReader fields;

    if (!national && !scrypt && !g_str_equal(function->oid, OID_PBKDF2))
        return pki_fail_algorithm(function->oid, error);
    if (!asn_enter(&function->parameters, ASN_SEQUENCE, &fields, error))
        return false;
    out->key.size = size;
    out->digest = national ? NID_sm3 : NID_sha1;
    password = password ? password : "";
    return scrypt ? derive_scrypt(&fields, password, &out->key, error)
                  : derive_pbkdf2(&fields, password, out, error);
}
