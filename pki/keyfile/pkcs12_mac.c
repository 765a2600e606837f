#include "pki/keyfile/pkcs12_mac.h"

#include "base/budget.h"
#include "crypto/dstu/dstu.h"
#include "crypto/gost/gost.h"
#include "pki/keyfile/oids.h"

#include <openssl/pkcs12.h>

enum {
    GOST_DERIVED_SIZE = 96,
    GOST_MAC_KEY_SIZE = 32,
};

typedef struct {
    PkiAlgorithm algorithm;
    AsnBytes value, salt, content;
    unsigned iterations;
} Mac;

/* `digest` names the digest for HMAC, or is NULL for Kupyna's own MAC. */
static bool matches(const Mac *mac, const char *digest, const uint8_t *key, size_t key_size)
{
    uint8_t value[EVP_MAX_MD_SIZE];
    size_t size;

    return EVP_Q_mac(NULL, digest ? "HMAC" : DSTU_KUPYNA_MAC, NULL, digest, NULL, key, key_size,
                     mac->content.data, mac->content.size, value, sizeof value, &size)
        && size == mac->value.size && CRYPTO_memcmp(value, mac->value.data, size) == 0;
}

static bool matches_gost(const Mac *mac, const EVP_MD *digest, const char *password)
{
    g_auto(Secret) key = {0};

    return (EVP_MD_is_a(digest, GOST_STREEBOG_256) || EVP_MD_is_a(digest, GOST_STREEBOG_512)
            || EVP_MD_is_a(digest, GOST_HASH_94))
        && pki_password_spend(mac->iterations, digest, GOST_DERIVED_SIZE, NULL)
        && PKCS5_PBKDF2_HMAC(password ? password : "", -1, mac->salt.data, (int)mac->salt.size,
                             (int)mac->iterations, digest, GOST_DERIVED_SIZE, key.data)
        && matches(mac, EVP_MD_get0_name(digest), key.data + GOST_DERIVED_SIZE - GOST_MAC_KEY_SIZE,
                   GOST_MAC_KEY_SIZE);
}

static bool matches_pkcs12(const Mac *mac, const EVP_MD *digest, const char *password)
{
    g_auto(Secret) key = {0};
    const char *spellings[PKI_PASSWORD_SPELLINGS];
    size_t count = pki_password_spell(password, mac->algorithm.parameters.arena, spellings);
    int size = EVP_MD_get_size(digest);
    const char *hmac = EVP_MD_is_a(digest, DSTU_KUPYNA_256) ? NULL : EVP_MD_get0_name(digest);

    for (size_t i = 0; i < count && size > 0 && size <= EVP_MAX_MD_SIZE; i++)
        if (pki_password_spend(mac->iterations, digest, size, NULL)
            && PKCS12_key_gen_utf8(spellings[i], -1, (uint8_t *)mac->salt.data, (int)mac->salt.size,
                                   PKCS12_MAC_ID, (int)mac->iterations, size, key.data, digest)
            && matches(mac, hmac, key.data, size))
            return true;
    return false;
}

static bool check_pbmac1(Mac *mac, const char *password, GError **error)
{
    g_auto(PkiDerived) derived = {0};
    PkiAlgorithm function;
    AsnReader fields;
    int digest;

    if (!asn_enter(&mac->algorithm.parameters, ASN_SEQUENCE, &fields, error)
        || !pki_algorithm_read(&fields, &function, error) || !pki_password_read_hmac(&fields, &digest, error)
        || !pki_password_derive(&function, password, 0, &derived, error))
        return false;
    if (!matches(mac, OBJ_nid2sn(digest), derived.key.data, derived.key.size))
        return pki_fail_password(password, error);
    return true;
}

bool pki_pkcs12_check_mac(AsnReader *in, AsnBytes content, const char *password, GError **error)
{
    Mac mac = {.content = content, .iterations = 1};
    AsnReader data, info;

    if (!asn_enter(in, ASN_SEQUENCE, &data, error) || !asn_enter(&data, ASN_SEQUENCE, &info, error)
        || !pki_algorithm_read(&info, &mac.algorithm, error) || !asn_read_octets(&info, &mac.value, error))
        return false;
    if (g_str_equal(mac.algorithm.oid, PKI_OID_PKCS5 "14"))
        return check_pbmac1(&mac, password, error);
    if (!asn_read_octets(&data, &mac.salt, error)
        || (asn_more(&data) && !pki_password_read_iterations(&data, &mac.iterations, error)))
        return false;
    int nid = OBJ_txt2nid(mac.algorithm.oid);
    g_autoptr(EVP_MD) digest = nid == NID_undef ? NULL : EVP_MD_fetch(NULL, OBJ_nid2sn(nid), NULL);

    if (!digest)
        return pki_fail_algorithm(mac.algorithm.oid, error);
    /* Older producers use PKCS #12's derivation with the GOST hashes too. */
    if (!matches_gost(&mac, digest, password) && !matches_pkcs12(&mac, digest, password))
        return budget_check(error) && pki_fail_password(password, error);
    return true;
}
