#include "pki/cert/key.h"

#include <openssl/ec.h>

bool pki_key_can_sign(const EVP_PKEY *key)
{
    bool can = EVP_PKEY_can_sign(key) == 1;

    ERR_clear_error();
    return can;
}

static bool can_start(EVP_PKEY *key, int (*start)(EVP_PKEY_CTX *))
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, key, NULL);
    bool can = context && start(context) == 1;

    ERR_clear_error();
    return can;
}

bool pki_key_can_encrypt(EVP_PKEY *key)
{
    return can_start(key, EVP_PKEY_encrypt_init);
}

/* A provider may refuse to start without the private half. So first look for a key exchange algorithm with
 * the same name as the key type. */
bool pki_key_can_derive(EVP_PKEY *key)
{
    EVP_KEYEXCH *exchange = EVP_KEYEXCH_fetch(NULL, EVP_PKEY_get0_type_name(key), NULL);
    bool has_exchange = exchange != NULL;

    EVP_KEYEXCH_free(exchange);
    return has_exchange || can_start(key, EVP_PKEY_derive_init);
}

bool pki_key_equal(const EVP_PKEY *a, const EVP_PKEY *b)
{
    bool equal = a && b && EVP_PKEY_eq(a, b) == 1;

    ERR_clear_error();
    return equal;
}

static unsigned hash_octets(const uint8_t *data, size_t size)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(data, size);

    return g_bytes_hash(bytes);
}

/* Leaves the parameters out, because one curve may have several OIDs. */
static unsigned hash_encoded(EVP_PKEY *key)
{
    X509_PUBKEY *info = NULL;
    const uint8_t *data;
    int size;
    unsigned hash = 0;

    if (X509_PUBKEY_set(&info, key) && X509_PUBKEY_get0_param(NULL, &data, &size, NULL, info))
        hash = hash_octets(data, size);
    X509_PUBKEY_free(info);
    return hash;
}

static GBytes *octets_of(const BIGNUM *number)
{
    uint8_t *octets = g_malloc(BN_num_bytes(number));

    return g_bytes_new_take(octets, BN_bn2bin(number, octets));
}

/* For a point, take x and not the encoding: that may be compressed, and OpenSSL 3.0 is slow to make it. */
GBytes *pki_key_public_value(EVP_PKEY *key)
{
    g_autoptr(BIGNUM) number = NULL;
    uint8_t octets[256];
    size_t size;
    GBytes *value = NULL;

    if (EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_N, &number)
        || EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_EC_PUB_X, &number))
        value = octets_of(number);
    else if (EVP_PKEY_get_octet_string_param(key, OSSL_PKEY_PARAM_PUB_KEY, octets, sizeof octets, &size))
        value = g_bytes_new(octets, size);
    ERR_clear_error();
    return value;
}

unsigned pki_key_hash(EVP_PKEY *key)
{
    g_autoptr(GBytes) value = pki_key_public_value(key);
    unsigned hash = value ? g_bytes_hash(value) : hash_encoded(key);

    ERR_clear_error();
    return hash;
}

/* OpenSSL does not report the default, which is SHA-1. */
static int pss_digest(const EVP_PKEY *key, const char *parameter)
{
    char name[64];

    if (!EVP_PKEY_get_utf8_string_param(key, parameter, name, sizeof name, NULL))
        return NID_sha1;

    const EVP_MD *digest = EVP_get_digestbyname(name);
    return digest ? EVP_MD_get_type(digest) : NID_undef;
}

bool pki_key_pss_binding(const EVP_PKEY *key, PkiPssBinding *binding)
{
    int salt_size;
    bool is_bound = key && EVP_PKEY_is_a(key, "RSA-PSS")
        && EVP_PKEY_get_int_param(key, OSSL_PKEY_PARAM_RSA_PSS_SALTLEN, &salt_size);

    if (is_bound && binding)
        *binding = (PkiPssBinding){pss_digest(key, OSSL_PKEY_PARAM_RSA_DIGEST),
                                   pss_digest(key, OSSL_PKEY_PARAM_RSA_MGF1_DIGEST), salt_size};
    ERR_clear_error();
    return is_bound;
}

char *pki_oid_text(const ASN1_OBJECT *oid)
{
    char dotted[128] = "";
    int nid = OBJ_obj2nid(oid);

    OBJ_obj2txt(dotted, sizeof dotted, oid, 1);
    return nid == NID_undef ? g_strdup(dotted) : g_strdup_printf("%s (%s)", dotted, OBJ_nid2ln(nid));
}

char *pki_oid_label(const char *oid)
{
    ASN1_OBJECT *object = OBJ_txt2obj(oid, 1);
    char *label = object ? pki_oid_text(object) : g_strdup(oid);

    ASN1_OBJECT_free(object);
    return label;
}

static bool have_key_type(const ASN1_OBJECT *oid)
{
    char name[128] = "";

    OBJ_obj2txt(name, sizeof name, oid, 0);
    EVP_KEYMGMT *type = EVP_KEYMGMT_fetch(NULL, name, NULL);
    bool have = type != NULL;

    EVP_KEYMGMT_free(type);
    return have;
}

static bool have_curve(const ASN1_OBJECT *oid)
{
    EC_GROUP *curve = EC_GROUP_new_by_curve_name(OBJ_obj2nid(oid));
    bool have = curve != NULL;

    EC_GROUP_free(curve);
    return have;
}

void pki_key_explain_failure(const X509_ALGOR *algorithm, GError **error)
{
    const ASN1_OBJECT *oid;
    const void *parameter;
    int parameter_type;

    X509_ALGOR_get0(&oid, &parameter_type, &parameter, algorithm);
    bool named_curve = OBJ_obj2nid(oid) == NID_X9_62_id_ecPublicKey && parameter_type == V_ASN1_OBJECT;
    g_autofree char *name = pki_oid_text(named_curve ? parameter : oid);

    if (named_curve ? have_curve(parameter) : have_key_type(oid))
        error_set(error, ERROR_MALFORMED, "the key of type %s is damaged", name);
    else
        error_set(error, ERROR_UNSUPPORTED, "unsupported key algorithm %s", name);
}
