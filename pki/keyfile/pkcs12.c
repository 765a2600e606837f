#include "pki/keyfile/pkcs12.h"

#include "pki/keyfile/key_encoding.h"
#include "pki/keyfile/oids.h"
#include "pki/keyfile/pbe.h"
#include "pki/keyfile/pkcs12_mac.h"

#define OID_KEY_BAG PKI_OID_PKCS12 "10.1.1"
#define OID_SHROUDED_KEY_BAG PKI_OID_PKCS12 "10.1.2"
#define OID_CERT_BAG PKI_OID_PKCS12 "10.1.3"
#define OID_SAFE_CONTENTS_BAG PKI_OID_PKCS12 "10.1.6"
#define OID_X509_CERTIFICATE "1.2.840.113549.1.9.22.1"

/* A ContentInfo, a SafeBag and a CertBag all start with a type and an explicit [0]. */
static bool enter_typed(AsnReader *in, const char **type, AsnReader *value, GError **error)
{
    AsnReader fields;

    return asn_enter(in, ASN_SEQUENCE, &fields, error) && asn_read_oid(&fields, type, error)
        && asn_enter(&fields, ASN_FIELD(0), value, error);
}

static bool is_data(const char *type)
{
    return g_str_equal(type, PKI_OID_PKCS7 "1") || g_str_equal(type, PKI_OID_GM_CMS "1");
}

static bool refuse_mode(const char *type, GError **error)
{
    return fail(error, ERROR_UNSUPPORTED,
                "this PKCS#12 file is in public-key mode (content type %s); export it again with a password",
                type);
}

/* The pieces of a constructed string are joined in memory that the arena would not wipe, and they may hold an
 * unencrypted key. */
static void wipe_joined(void *bytes)
{
    secret_wipe((void *)((AsnBytes *)bytes)->data, ((AsnBytes *)bytes)->size);
    g_free(bytes);
}

static bool read_data(AsnReader *in, AsnArena *wiper, AsnBytes *data, GError **error)
{
    bool pieces = asn_peek(in) & ASN_CONSTRUCTED;

    if (!asn_read_octets(in, data, error))
        return false;
    if (pieces)
        asn_arena_keep(wiper, g_memdup2(data, sizeof *data), wipe_joined);
    return true;
}

static bool read_cert(AsnReader *in, PkiBundle *bundle, GError **error)
{
    const char *type;
    AsnReader value;
    AsnBytes der;

    if (!enter_typed(in, &type, &value, error))
        return false;
    return !g_str_equal(type, OID_X509_CERTIFICATE)
        || (asn_read_octets(&value, &der, error) && pki_bundle_add_cert(bundle, der, error));
}

/* RFC 7292 4.2. CRLs, secrets and unknown bags are skipped. */
static bool read_bags(AsnReader *in, const char *password, PkiBundle *bundle, GError **error)
{
    AsnReader bags, value;
    const char *type;
    bool read = asn_enter(in, ASN_SEQUENCE, &bags, error);

    while (read && asn_more(&bags)) {
        if (!enter_typed(&bags, &type, &value, error))
            return false;
        if (g_str_equal(type, OID_KEY_BAG) || g_str_equal(type, OID_SHROUDED_KEY_BAG))
            read = pki_key_encoding_read(value.rest.data, value.rest.size, password, bundle->keys, error);
        else if (g_str_equal(type, OID_CERT_BAG))
            read = read_cert(&value, bundle, error);
        else if (g_str_equal(type, OID_SAFE_CONTENTS_BAG))
            read = read_bags(&value, password, bundle, error);
    }
    return read;
}

/* RFC 5652 8. */
static bool read_encrypted(AsnReader *in, const char *password, AsnBytes *plain, GError **error)
{
    AsnReader data, info;
    PkiAlgorithm scheme;
    AsnBytes encrypted;

    return asn_enter(in, ASN_SEQUENCE, &data, error) && asn_read_element(&data, ASN_INTEGER, NULL, error)
        && asn_enter(&data, ASN_SEQUENCE, &info, error) && asn_read_element(&info, ASN_OID, NULL, error)
        && pki_algorithm_read(&info, &scheme, error)
        && asn_read_string(&info, ASN_PRIMITIVE(0), &encrypted, error)
        && pki_pbe_decrypt(&scheme, encrypted, password, plain, error);
}

static bool read_safe(AsnReader *in, const char *password, PkiBundle *bundle, GError **error)
{
    g_autoptr(AsnArena) wiper = asn_arena_new(0);
    const char *type;
    AsnReader value;
    AsnBytes contents;

    if (!enter_typed(in, &type, &value, error))
        return false;
    bool encrypted = g_str_equal(type, PKI_OID_PKCS7 "6") || g_str_equal(type, PKI_OID_GM_CMS "5");

    if (!encrypted && !is_data(type))
        return refuse_mode(type, error);
    if (!(encrypted ? read_encrypted(&value, password, &contents, error)
                    : read_data(&value, wiper, &contents, error)))
        return false;
    AsnReader bags = asn_reader(contents, in->arena);

    return read_bags(&bags, password, bundle, error);
}

bool pki_pkcs12_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error)
{
    g_autoptr(AsnArena) wiper = asn_arena_new(0);
    AsnReader pfx, value, safes;
    const char *type;
    AsnBytes content;

    if (!asn_enter(in, ASN_SEQUENCE, &pfx, error) || !asn_read_element(&pfx, ASN_INTEGER, NULL, error)
        || !enter_typed(&pfx, &type, &value, error))
        return false;
    if (!is_data(type))
        return refuse_mode(type, error);
    if (!read_data(&value, wiper, &content, error)
        || (asn_more(&pfx) && !pki_pkcs12_check_mac(&pfx, content, password, error)))
        return false;
    value = asn_reader(content, in->arena);
    if (!asn_enter(&value, ASN_SEQUENCE, &safes, error))
        return false;
    while (asn_more(&safes))
        if (!read_safe(&safes, password, bundle, error))
            return false;
    return true;
}
