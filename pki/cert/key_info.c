#include "pki/cert/key_info.h"

#include "asn/writer.h"
#include "crypto/crypto.h"

#include <string.h>

#define OID_EC_KEY "1.2.840.10045.2.1"

typedef struct {
    char curve[80];
    uint8_t point[160]; /* uncompressed */
    size_t size;
} NamedPoint;

static GBytes *encode_national(const EVP_PKEY *key)
{
    uint8_t der[CRYPTO_KEY_INFO_MAX];
    size_t size;

    return EVP_PKEY_get_octet_string_param(key, CRYPTO_PARAM_KEY_INFO, der, sizeof der, &size)
        ? g_bytes_new(der, size)
        : NULL;
}

static bool find_named_point(const EVP_PKEY *key, NamedPoint *out)
{
    char encoding[32];

    return EVP_PKEY_is_a(key, "EC")
        && EVP_PKEY_get_utf8_string_param(key, OSSL_PKEY_PARAM_EC_ENCODING, encoding, sizeof encoding, NULL)
        && g_str_equal(encoding, OSSL_PKEY_EC_ENCODING_GROUP)
        && EVP_PKEY_get_group_name(key, out->curve, sizeof out->curve, NULL)
        && EVP_PKEY_get_octet_string_param(key, OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY, out->point,
                                           sizeof out->point, &out->size);
}

/* RFC 5480 2 */
static GBytes *encode_named_point(const NamedPoint *named)
{
    const ASN1_OBJECT *curve = OBJ_nid2obj(OBJ_sn2nid(named->curve));
    g_autoptr(AsnWriter) out = asn_writer_new();

    if (OBJ_length(curve) == 0)
        return NULL;
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, OID_EC_KEY);
    asn_write_string(out, ASN_OID, (AsnBytes){OBJ_get0_data(curve), OBJ_length(curve)});
    asn_close(out);
    asn_write_bits(out, (AsnBytes){named->point, named->size});
    asn_close(out);
    return asn_writer_copy(out);
}

static GBytes *encode_any(const EVP_PKEY *key)
{
    uint8_t *der = NULL;
    int size = i2d_PUBKEY(key, &der);
    GBytes *copy = size > 0 ? g_bytes_new(der, size) : NULL;

    OPENSSL_free(der);
    return copy;
}

GBytes *pki_key_info_encode(EVP_PKEY *key)
{
    NamedPoint named;
    GBytes *der = find_named_point(key, &named) ? encode_named_point(&named) : encode_national(key);

    return der ? der : encode_any(key);
}

static EVP_PKEY *import(EVP_PKEY *like, OSSL_PARAM *fields)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, like, NULL);
    g_autoptr(EVP_PKEY) key = NULL;

    return context && EVP_PKEY_fromdata_init(context) == 1
            && EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, fields) == 1
        ? g_steal_pointer(&key)
        : NULL;
}

static EVP_PKEY *decode_national(AsnBytes der, EVP_PKEY *like)
{
    g_autoptr(GBytes) own = encode_national(like);
    OSSL_PARAM fields[] = {
        OSSL_PARAM_construct_octet_string(CRYPTO_PARAM_KEY_INFO, (void *)der.data, der.size), OSSL_PARAM_END};

    return own ? import(like, fields) : NULL;
}

/* For an encoding that differs from that of `like` in the point alone. */
static EVP_PKEY *decode_named_point(AsnBytes der, EVP_PKEY *like, NamedPoint *named)
{
    g_autoptr(GBytes) own = encode_named_point(named);

    if (!own || g_bytes_get_size(own) != der.size
        || memcmp(g_bytes_get_data(own, NULL), der.data, der.size - named->size) != 0)
        return NULL;

    OSSL_PARAM fields[] = {OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, named->curve, 0),
                           OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY,
                                                             (void *)(der.data + der.size - named->size),
                                                             named->size),
                           OSSL_PARAM_END};
    return import(like, fields);
}

EVP_PKEY *pki_key_info_decode(AsnBytes der, EVP_PKEY *like)
{
    NamedPoint named;
    EVP_PKEY *key =
        find_named_point(like, &named) ? decode_named_point(der, like, &named) : decode_national(der, like);

    if (!key)
        key = d2i_PUBKEY(NULL, &der.data, (long)der.size);
    ERR_clear_error();
    return key;
}

typedef struct {
    EVP_PKEY *pair, *public_key;
} PublicHalf;

static int receive_public_fields(const OSSL_PARAM *fields, void *data)
{
    PublicHalf *half = data;

    half->public_key = import(half->pair, (OSSL_PARAM *)fields);
    return half->public_key != NULL;
}

/* OpenSSL's export forgets that a key's point is compressed. */
static void copy_point_format(EVP_PKEY *to, const EVP_PKEY *from)
{
    const char *name = OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT;
    char format[32];

    if (EVP_PKEY_get_utf8_string_param(from, name, format, sizeof format, NULL))
        EVP_PKEY_set_utf8_string_param(to, name, format);
}

EVP_PKEY *pki_key_info_public_half(EVP_PKEY *pair)
{
    PublicHalf half = {pair};

    if (EVP_PKEY_export(pair, EVP_PKEY_PUBLIC_KEY, receive_public_fields, &half))
        copy_point_format(half.public_key, pair);
    ERR_clear_error();
    return half.public_key;
}
