#include "cms/signer_info.h"

bool cms_signer_info_read(AsnReader *in, CmsSignerInfo *out, GError **error)
{
    AsnReader whole, fields;

    if (!asn_split(in, ASN_SEQUENCE, &whole, error))
        return false;
    out->der = whole.rest;
    return asn_enter(&whole, ASN_SEQUENCE, &fields, error) && asn_read_uint(&fields, &out->version, error)
        && cms_cert_id_read(&fields, &out->id, error) && cms_algorithm_read(&fields, &out->digest, error)
        && cms_attributes_read(&fields, ASN_FIELD(0), &out->signed_attributes, error)
        && cms_algorithm_read(&fields, &out->algorithm, error)
        && asn_read_octets(&fields, &out->signature, error)
        && cms_attributes_read(&fields, ASN_FIELD(1), &out->unsigned_attributes, error)
        && asn_end(&fields, error);
}
