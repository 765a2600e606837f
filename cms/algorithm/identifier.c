#include "cms/algorithm/identifier.h"

#include "pki/cert/key.h"

bool cms_algorithm_read_tagged(AsnReader *in, unsigned tag, CmsAlgorithm *out, GError **error)
{
    AsnReader whole, fields;

    if (!asn_split(in, tag, &whole, error))
        return false;
    out->der = whole.rest;
    if (!asn_enter(&whole, tag, &fields, error) || !asn_read_oid(&fields, &out->oid, error))
        return false;
    if (asn_peek(&fields) == ASN_NULL)
        return asn_enter(&fields, ASN_NULL, &out->parameters, error) && asn_end(&out->parameters, error)
            && asn_end(&fields, error);
    out->parameters = fields;
    return (!asn_more(&fields) || asn_read_element(&fields, ASN_ANY, NULL, error)) && asn_end(&fields, error);
}

bool cms_algorithm_read(AsnReader *in, CmsAlgorithm *out, GError **error)
{
    return cms_algorithm_read_tagged(in, ASN_SEQUENCE, out, error);
}

bool cms_algorithm_load(AsnStream *in, CmsAlgorithm *out, GError **error)
{
    AsnReader element;

    return asn_stream_load(in, ASN_SEQUENCE, &element, error) && cms_algorithm_read(&element, out, error);
}

CmsAlgorithm cms_algorithm_adopt(const AsnWriter *written, AsnArena *arena)
{
    AsnReader in = asn_writer_reread(written, arena);
    CmsAlgorithm algorithm;

    if (!cms_algorithm_read(&in, &algorithm, NULL))
        g_assert_not_reached();
    return algorithm;
}

void cms_algorithm_open(AsnWriter *out, const char *oid)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, oid);
}

void cms_algorithm_write_tagged(AsnWriter *out, unsigned tag, const char *oid, bool null_parameters)
{
    asn_open(out, tag);
    asn_write_oid(out, oid);
    if (null_parameters)
        asn_write_null(out);
    asn_close(out);
}

void cms_algorithm_write(AsnWriter *out, const char *oid, bool null_parameters)
{
    cms_algorithm_write_tagged(out, ASN_SEQUENCE, oid, null_parameters);
}

void cms_algorithm_refuse(const char *role, const char *oid, GError **error)
{
    g_autofree char *label = pki_oid_label(oid);

    error_set(error, ERROR_UNSUPPORTED, "unsupported algorithm for %s: %s", role, label);
}
