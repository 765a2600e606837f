#include "cms/syntax/signer_info.h"

#include "cms/syntax/oids.h"

static bool read_fields(AsnReader *in, AsnBytes all, CmsSignerInfo *out, GError **error)
{
    if (!cms_cert_id_read(in, &out->id, error) || !cms_algorithm_read(in, &out->digest, error)
        || !cms_attributes_read(in, ASN_FIELD(0), &out->signed_attributes, error)
        || !cms_algorithm_read(in, &out->algorithm, error) || !asn_read_octets(in, &out->signature, error))
        return false;
    out->head = (AsnBytes){all.data, all.size - in->rest.size};
    return cms_attributes_read(in, ASN_FIELD(1), &out->unsigned_attributes, error) && asn_end(in, error);
}

static bool read_countersignatures(const CmsSignerInfo *info, CmsObject *object, GError **error)
{
    const GArray *attributes = info->unsigned_attributes.items;

    for (unsigned i = 0; attributes && i < attributes->len; i++) {
        CmsAttribute attribute = g_array_index(attributes, CmsAttribute, i);

        if (!g_str_equal(attribute.oid, CMS_OID_COUNTERSIGNATURE))
            continue;
        if (!asn_more(&attribute.values))
            return asn_expected(&attribute.values, "a value in the countersignature attribute", error);
        while (asn_more(&attribute.values))
            if (!cms_signer_info_read(&attribute.values, object, info->countersignatures, error))
                return false;
    }
    return true;
}

bool cms_signer_info_read(AsnReader *in, CmsObject *object, GArray *signers, GError **error)
{
    GArray *countersignatures = asn_arena_array(object->arena, sizeof(CmsSignerInfo));
    CmsSignerInfo info = {.depth = in->depth, .countersignatures = countersignatures};
    g_autoptr(GError) cause = NULL;
    AsnReader whole, fields;

    if (object->signature_count++ >= object->limits.signers)
        return fail(error, ERROR_LIMIT, "more than %u signers (max_signers)", object->limits.signers);
    if (!asn_split(in, ASN_SEQUENCE, &whole, error))
        return false;
    info.der = whole.rest;
    if (!asn_enter(&whole, ASN_SEQUENCE, &fields, error))
        return false;

    AsnBytes all = fields.rest;
    if (!asn_read_uint(&fields, &info.version, error))
        return false;
    if (!read_fields(&fields, all, &info, &cause)) {
        /* 5.1: if a signature has a newer version, the other signatures must still be read. */
        if (info.version <= 3 || !error_is(cause, ERROR_MALFORMED))
            return fail_with(error, &cause);
        info = (CmsSignerInfo){info.der, info.version, .unreadable = true,
                               .countersignatures = countersignatures};
    }
    g_array_append_val(signers, info);
    return read_countersignatures(&info, object, error);
}

void cms_signer_info_amend(CmsSignerInfo *info, const CmsAttribute *attribute, bool beside)
{
    if (!info->unsigned_attributes.items)
        info->unsigned_attributes.items = asn_arena_array(attribute->values.arena, sizeof(CmsAttribute));

    GArray *attributes = info->unsigned_attributes.items;
    for (unsigned i = attributes->len; !beside && i-- > 0;)
        if (g_str_equal(g_array_index(attributes, CmsAttribute, i).oid, attribute->oid))
            g_array_remove_index(attributes, i);
    g_array_append_vals(attributes, attribute, 1);
    info->amended = true;
}

static void write_countersignatures(AsnWriter *out, const GArray *countersignatures)
{
    if (countersignatures->len == 0)
        return;
    cms_attribute_open(out, CMS_OID_COUNTERSIGNATURE);
    for (unsigned i = 0; i < countersignatures->len; i++)
        cms_signer_info_write(out, &g_array_index(countersignatures, CmsSignerInfo, i));
    cms_attribute_close(out);
}

void cms_signer_info_write(AsnWriter *out, const CmsSignerInfo *info)
{
    const GArray *attributes = info->unsigned_attributes.items;

    if (info->countersignatures->len == 0 && !info->amended) {
        asn_write_raw(out, info->der);
        return;
    }
    asn_open(out, ASN_SEQUENCE);
    asn_write_raw(out, info->head);
    asn_open(out, ASN_FIELD(1));
    for (unsigned i = 0; attributes && i < attributes->len; i++)
        if (!g_str_equal(g_array_index(attributes, CmsAttribute, i).oid, CMS_OID_COUNTERSIGNATURE))
            asn_write_raw(out, g_array_index(attributes, CmsAttribute, i).der);
    write_countersignatures(out, info->countersignatures);
    asn_close_sorted(out);
    asn_close(out);
}
