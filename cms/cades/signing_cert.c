#include "cms/cades/signing_cert.h"

#include "cms/cades/oids.h"

bool cms_signing_cert_write(AsnWriter *out, X509 *cert, const CmsDigest *digest, AsnArena *arena,
                            GError **error)
{
    CmsDigested subject = cms_hash_cert(cert, arena);
    CmsHash hash;

    if (!cms_hash_make(&subject, digest, &hash, error))
        return false;
    cms_attribute_open(out, CMS_OID_SIGNING_CERT_V2);
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    if (!g_str_equal(digest->oid, CMS_OID_SHA256)) /* the default, which DER leaves out */
        cms_algorithm_write(out, digest->oid, digest->null_parameters);
    asn_write_octets(out, hash.value);
    cms_issuer_serial_write(out, cert);
    asn_close(out);
    asn_close(out);
    asn_close(out);
    cms_attribute_close(out);
    return true;
}

bool cms_signing_cert_is_present(const CmsAttributes *signed_attributes)
{
    return cms_attributes_have(signed_attributes, CMS_OID_SIGNING_CERT_V2)
        || cms_attributes_have(signed_attributes, CMS_OID_SIGNING_CERT);
}

/* The first of the certificates that it lists is the signer's. */
static bool check(const CmsAttributes *attributes, const char *oid, const char *default_digest, X509 *cert,
                  AsnArena *arena, GError **error)
{
    AsnReader value, fields, certs, first;
    CmsHash hash;
    CmsCertId id;

    if (!cms_attributes_single(attributes, oid, "signing-certificate", &value, error))
        return false;
    if (!asn_more(&value))
        return true;
    if (!asn_enter(&value, ASN_SEQUENCE, &fields, error) || !asn_enter(&fields, ASN_SEQUENCE, &certs, error)
        || !asn_enter(&certs, ASN_SEQUENCE, &first, error)
        || !cms_hash_read_fields(&first, default_digest, &hash, error)
        || !cms_issuer_serial_read(&first, &id, error) || !asn_end(&first, error))
        return false;

    CmsDigested subject = cms_hash_cert(cert, arena);
    bool equal;
    if (!cms_digested_compare(&subject, hash.digest, pki_cert_key(cert, NULL), hash.value, &equal, error))
        return false;
    return (equal && (!id.issuer || cms_cert_id_matches(&id, cert)))
        || fail(error, ERROR_INVALID, "the signing-certificate attribute names another certificate");
}

bool cms_signing_cert_check(const CmsAttributes *signed_attributes, X509 *cert, AsnArena *arena,
                            GError **error)
{
    return check(signed_attributes, CMS_OID_SIGNING_CERT_V2, CMS_OID_SHA256, cert, arena, error)
        && check(signed_attributes, CMS_OID_SIGNING_CERT, CMS_OID_SHA1, cert, arena, error);
}
