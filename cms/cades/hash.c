#include "cms/cades/hash.h"

#include "cms/cades/oids.h"

CmsDigested cms_hash_subject(AsnBytes bytes, AsnArena *arena)
{
    return cms_digested(
        asn_arena_keep(arena, blob_new_copy(bytes.data, bytes.size), (GDestroyNotify)blob_unref), arena);
}

CmsDigested cms_hash_cert(X509 *cert, AsnArena *arena)
{
    g_autoptr(GBytes) der = pki_cert_der(cert);

    return cms_hash_subject(asn_bytes_of(der), arena);
}

bool cms_hash_make(CmsDigested *subject, const CmsDigest *digest, CmsHash *hash, GError **error)
{
    hash->digest = digest;
    return cms_digested_get(subject, digest, &hash->value, error);
}

bool cms_hash_matches(const CmsHash *hash, CmsDigested *subject)
{
    AsnBytes value;

    return cms_digested_get(subject, hash->digest, &value, NULL) && asn_bytes_equal(value, hash->value);
}

bool cms_hash_read_fields(AsnReader *in, const char *default_oid, CmsHash *hash, GError **error)
{
    CmsAlgorithm algorithm = {default_oid};

    if ((!default_oid || asn_peek(in) == ASN_SEQUENCE) && !cms_algorithm_read(in, &algorithm, error))
        return false;
    hash->digest = cms_digest_find(&algorithm, error);
    return hash->digest && asn_read_octets(in, &hash->value, error);
}

bool cms_hash_read(AsnReader *in, CmsHash *hash, GError **error)
{
    AsnReader fields;

    if (asn_peek(in) != ASN_SEQUENCE)
        return cms_hash_read_fields(in, CMS_OID_SHA1, hash, error);
    return asn_enter(in, ASN_SEQUENCE, &fields, error) && cms_hash_read_fields(&fields, NULL, hash, error)
        && asn_end(&fields, error);
}

void cms_hash_write(AsnWriter *out, const CmsHash *hash)
{
    asn_open(out, ASN_SEQUENCE);
    cms_algorithm_write(out, hash->digest->oid, hash->digest->null_parameters);
    asn_write_octets(out, hash->value);
    asn_close(out);
}

/* The directoryName among GeneralNames. jkurwa writes a Name without GeneralNames around it. */
static bool read_issuer(AsnReader *in, AsnBytes *name, GError **error)
{
    AsnReader whole = *in, names, directory;

    if (!asn_enter(in, ASN_SEQUENCE, &names, error))
        return false;
    if (asn_peek(&names) == ASN_SET)
        return asn_read_element(&whole, ASN_SEQUENCE, name, error);
    while (asn_more(&names) && asn_peek(&names) != ASN_FIELD(4))
        if (!asn_read_element(&names, ASN_ANY, NULL, error))
            return false;
    return asn_enter(&names, ASN_FIELD(4), &directory, error)
        && asn_read_element(&directory, ASN_SEQUENCE, name, error);
}

bool cms_issuer_serial_read(AsnReader *in, CmsCertId *id, GError **error)
{
    AsnReader fields;
    AsnBytes name, serial;

    *id = (CmsCertId){0};
    return !asn_more(in)
        || (asn_enter(in, ASN_SEQUENCE, &fields, error) && read_issuer(&fields, &name, error)
            && asn_read_element(&fields, ASN_INTEGER, &serial, error)
            && cms_cert_id_decode(in, name, serial, id, error));
}

void cms_name_write(AsnWriter *out, const X509_NAME *name)
{
    AsnBytes der = {0};

    if (X509_NAME_get0_der(name, &der.data, &der.size))
        asn_write_raw(out, der);
}

void cms_issuer_serial_write(AsnWriter *out, X509 *cert)
{
    uint8_t *serial = NULL;
    int size = i2d_ASN1_INTEGER(X509_get0_serialNumber(cert), &serial);

    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_FIELD(4));
    cms_name_write(out, X509_get_issuer_name(cert));
    asn_close(out);
    asn_close(out);
    asn_write_raw(out, (AsnBytes){serial, MAX(size, 0)});
    asn_close(out);
    OPENSSL_free(serial);
}
