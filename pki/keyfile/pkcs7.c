#include "pki/keyfile/pkcs7.h"

#include "pki/keyfile/oids.h"

/* RFC 5652 10.2.2: the tagged choices are attribute certificates and the like. */
static bool read_certs(AsnReader *certs, PkiBundle *bundle, GError **error)
{
    while (asn_more(certs)) {
        bool x509 = asn_peek(certs) == ASN_SEQUENCE;
        AsnBytes der;

        if (!asn_read_element(certs, ASN_ANY, &der, error)
            || (x509 && !pki_bundle_add_cert(bundle, der, error)))
            return false;
    }
    return true;
}

/* Leaves *data at the optional certificates. */
static bool enter_signed_data(AsnReader *in, AsnReader *data, GError **error)
{
    AsnReader info, content;
    const char *type;

    if (!asn_enter(in, ASN_SEQUENCE, &info, error) || !asn_read_oid(&info, &type, error))
        return false;
    if (!g_str_equal(type, PKI_OID_PKCS7 "2") && !g_str_equal(type, PKI_OID_GM_CMS "2"))
        return fail(error, ERROR_UNSUPPORTED,
                    "this is a PKCS#7 message of type %s, not a bundle of certificates; "
                    "open it with \"sealgate decrypt\" if it is encrypted",
                    type);
    return asn_enter(&info, ASN_FIELD(0), &content, error) && asn_enter(&content, ASN_SEQUENCE, data, error)
        && asn_read_element(data, ASN_INTEGER, NULL, error) && asn_read_element(data, ASN_SET, NULL, error)
        && asn_read_element(data, ASN_SEQUENCE, NULL, error);
}

bool pki_pkcs7_find_crls(AsnReader *in, AsnReader *crls, GError **error)
{
    AsnReader data;

    *crls = asn_reader((AsnBytes){0}, in->arena);
    return enter_signed_data(in, &data, error) && asn_skip_optional(&data, ASN_FIELD(0), error)
        && (asn_peek(&data) != ASN_FIELD(1) || asn_enter(&data, ASN_FIELD(1), crls, error));
}

bool pki_pkcs7_read(AsnReader *in, PkiBundle *bundle, GError **error)
{
    AsnReader data, certs;

    if (!enter_signed_data(in, &data, error))
        return false;
    return asn_peek(&data) != ASN_FIELD(0)
        || (asn_enter(&data, ASN_FIELD(0), &certs, error) && read_certs(&certs, bundle, error));
}
