#include "pki/cert/cost_check.h"

#include "asn/reader.h"
#include "base/budget.h"
#include "pki/cert/cache.h"

#include <openssl/ec.h>

#define OID_EC_KEY "1.2.840.10045.2.1"
#define OID_SM2 "1.2.156.10197.1.301"
#define OID_PRIME_FIELD "1.2.840.10045.1.1"

enum {
    LEAST_CERT_SIZE = 1024,  /* smaller ones count as this size, as decoding any key is slow */
    EXPONENT_BITS_MAX = 256, /* FIPS 186-5 5.4 */
};

/* Of BIGNUM: the fields of the curves that OpenSSL knows by name. */
static void *list_fields(G_GNUC_UNUSED void *data)
{
    size_t count = EC_get_builtin_curves(NULL, 0);
    g_autofree EC_builtin_curve *curves = g_new(EC_builtin_curve, count);
    GPtrArray *fields = g_ptr_array_new();

    EC_get_builtin_curves(curves, count);
    for (size_t i = 0; i < count; i++) {
        EC_GROUP *group = EC_GROUP_new_by_curve_name(curves[i].nid);
        BIGNUM *field = group ? BN_dup(EC_GROUP_get0_field(group)) : NULL;

        if (field)
            g_ptr_array_add(fields, field);
        EC_GROUP_free(group);
    }
    return fields;
}

static bool is_known_field(AsnBytes prime)
{
    static GOnce once = G_ONCE_INIT;
    const GPtrArray *fields = g_once(&once, list_fields, NULL);
    g_autoptr(BIGNUM) number = BN_bin2bn(prime.data, (int)prime.size, NULL);

    for (unsigned i = 0; number && i < fields->len; i++)
        if (BN_cmp(number, fields->pdata[i]) == 0)
            return true;
    return false;
}

/* SEC 1 C.2. Decoding a compressed point needs a square root, and an attacker can choose a prime that makes
 * this a thousand times slower. */
static bool check_curve(AsnReader *in, GError **error)
{
    AsnReader curve, field, prime;
    const char *type;

    if (!asn_enter(in, ASN_SEQUENCE, &curve, error) || !asn_read_element(&curve, ASN_INTEGER, NULL, error)
        || !asn_enter(&curve, ASN_SEQUENCE, &field, error) || !asn_read_oid(&field, &type, error))
        return false;
    return !g_str_equal(type, OID_PRIME_FIELD)
        || (asn_enter(&field, ASN_INTEGER, &prime, error)
            && (is_known_field(prime.rest)
                || budget_exceed(error,
                                 "a key's curve has an unknown prime, and no policy key can allow it")));
}

static bool check_key_info(AsnReader *in, GError **error)
{
    AsnReader info, algorithm;
    const char *oid;

    if (!asn_enter(in, ASN_SEQUENCE, &info, error) || !asn_enter(&info, ASN_SEQUENCE, &algorithm, error)
        || !asn_read_oid(&algorithm, &oid, error))
        return false;
    return !(g_str_equal(oid, OID_EC_KEY) || g_str_equal(oid, OID_SM2)) || !asn_more(&algorithm)
        || asn_peek(&algorithm) == ASN_OID || asn_peek(&algorithm) == ASN_NULL
        || check_curve(&algorithm, error);
}

bool pki_cost_check_key_info(AsnBytes der, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(budget_limits()->asn1_depth);
    AsnReader in = asn_reader(der, arena);

    return check_key_info(&in, error);
}

/* RFC 5280 4.1: the key follows the serial number, the algorithm, the issuer, the dates and the subject. */
static bool check_encoding(AsnBytes der, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(budget_limits()->asn1_depth);
    AsnReader in = asn_reader(der, arena), cert, fields;
    bool read = asn_enter(&in, ASN_SEQUENCE, &cert, error) && asn_enter(&cert, ASN_SEQUENCE, &fields, error)
        && asn_skip_optional(&fields, ASN_FIELD(0), error)
        && asn_read_element(&fields, ASN_INTEGER, NULL, error);

    for (int i = 0; read && i < 4; i++)
        read = asn_read_element(&fields, ASN_SEQUENCE, NULL, error);
    return read && check_key_info(&fields, error);
}

bool pki_cost_is_modular(const EVP_PKEY *key)
{
    return EVP_PKEY_is_a(key, "RSA") || EVP_PKEY_is_a(key, "RSA-PSS") || EVP_PKEY_is_a(key, "DSA")
        || EVP_PKEY_is_a(key, "DH") || EVP_PKEY_is_a(key, "DHX");
}

static bool check_key(const EVP_PKEY *key, GError **error)
{
    unsigned most = budget_limits()->key_bits;
    g_autoptr(BIGNUM) exponent = NULL;

    if (!key || !pki_cost_is_modular(key))
        return true;
    if (EVP_PKEY_get_bits(key) > (int)most)
        return budget_exceed(error, "a certificate's %s key has more than %u bits (max_key_bits)",
                             EVP_PKEY_get0_type_name(key), most);
    if (!EVP_PKEY_is_a(key, "RSA") && !EVP_PKEY_is_a(key, "RSA-PSS"))
        return true;
    return (EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_E, &exponent)
            && BN_num_bits(exponent) <= EXPONENT_BITS_MAX)
        || budget_exceed(
               error,
               "a certificate's RSA exponent has more than %d bits, and no policy key raises this limit",
               EXPONENT_BITS_MAX);
}

X509 *pki_cost_checked_cert(AsnBytes der, GError **error)
{
    if (!budget_spend_decoding(MAX(der.size, LEAST_CERT_SIZE), error))
        return NULL;
    if (!check_encoding(der, NULL))
        return budget_check(error) ? fail_null(error, ERROR_MALFORMED, "the certificate is damaged") : NULL;

    g_autoptr(X509) cert = pki_cert_cache_parse(der.data, der.size, error);
    bool admitted = cert && check_key(X509_get0_pubkey(cert), error);

    ERR_clear_error();
    return admitted ? g_steal_pointer(&cert) : NULL;
}

/* RFC 6960 4.2.1 */
bool pki_cost_check_answer(AsnBytes der, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(budget_limits()->asn1_depth);
    AsnReader in = asn_reader(der, arena), fields, field, certs = {0};

    if (!asn_enter(&in, ASN_SEQUENCE, &fields, error) || !asn_read_element(&fields, ASN_SEQUENCE, NULL, error)
        || !asn_read_element(&fields, ASN_SEQUENCE, NULL, error)
        || !asn_read_element(&fields, ASN_BIT_STRING, NULL, error)
        || (asn_more(&fields)
            && !(asn_enter(&fields, ASN_FIELD(0), &field, error)
                 && asn_enter(&field, ASN_SEQUENCE, &certs, error)))
        || !budget_spend_decoding(der.size - certs.rest.size, error))
        return false;
    while (asn_more(&certs)) {
        AsnBytes choice;
        g_autoptr(X509) cert = asn_read_element(&certs, ASN_SEQUENCE, &choice, error)
            ? pki_cost_checked_cert(choice, error)
            : NULL;

        if (!cert)
            return false;
    }
    return true;
}
