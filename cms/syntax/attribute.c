#include "cms/syntax/attribute.h"

#include "base/budget.h"
#include "cms/profile/content_type.h"
#include "cms/syntax/oids.h"

#define ATTRIBUTES_MAX 256

bool cms_attributes_read(AsnReader *in, unsigned tag, CmsAttributes *out, GError **error)
{
    AsnReader whole, set;

    *out = (CmsAttributes){0};
    if (asn_peek(in) != tag)
        return true;
    if (!asn_split(in, tag, &whole, error))
        return false;
    *out = (CmsAttributes){whole.rest, asn_arena_array(in->arena, sizeof(CmsAttribute))};
    if (!asn_enter(&whole, tag, &set, error))
        return false;
    while (asn_more(&set)) {
        CmsAttribute attribute;
        AsnReader element, fields;

        if (out->items->len == ATTRIBUTES_MAX)
            return fail(error, ERROR_LIMIT, "more than %d attributes in one set (a fixed limit)",
                        ATTRIBUTES_MAX);
        if (!asn_split(&set, ASN_SEQUENCE, &element, error))
            return false;
        attribute.der = element.rest;
        if (!asn_enter(&element, ASN_SEQUENCE, &fields, error)
            || !asn_read_oid(&fields, &attribute.oid, error)
            || !asn_enter(&fields, ASN_SET, &attribute.values, error) || !asn_end(&fields, error))
            return false;
        g_array_append_val(out->items, attribute);
    }
    return true;
}

bool cms_attributes_load(AsnStream *in, unsigned tag, CmsAttributes *out, GError **error)
{
    AsnReader element;

    return asn_stream_load_optional(in, tag, &element, error)
        && cms_attributes_read(&element, tag, out, error);
}

Blob *cms_attributes_covered(AsnBytes der)
{
    g_autoptr(AsnWriter) set = asn_writer_new();

    asn_write_retagged(set, ASN_SET, der);
    return blob_new_copy(asn_writer_bytes(set).data, der.size);
}

bool cms_attributes_single(const CmsAttributes *attributes, const char *oid, const char *name,
                           AsnReader *value, GError **error)
{
    *value = (AsnReader){0};
    for (unsigned i = 0; attributes->items && i < attributes->items->len; i++) {
        CmsAttribute attribute = g_array_index(attributes->items, CmsAttribute, i);

        if (!g_str_equal(attribute.oid, oid))
            continue;
        if (asn_more(value))
            return fail(error, ERROR_MALFORMED, "the %s attribute occurs twice", name);
        if (!asn_split(&attribute.values, ASN_ANY, value, NULL) || asn_more(&attribute.values))
            return fail(error, ERROR_MALFORMED, "the %s attribute must have exactly one value", name);
    }
    return true;
}

bool cms_attributes_check_type(const CmsAttributes *attributes, const char *content_type, GError **error)
{
    AsnReader value;
    const char *stated;

    if (!cms_attributes_single(attributes, CMS_OID_CONTENT_TYPE, "content-type", &value, error))
        return false;
    if (!content_type)
        return !asn_more(&value)
            || fail(error, ERROR_MALFORMED, "a countersignature has a content-type attribute");
    if (!asn_more(&value))
        return fail(error, ERROR_MALFORMED, "the content-type attribute is missing");
    return asn_read_oid(&value, &stated, error)
        && (cms_type_equal(stated, content_type)
            || fail(error, ERROR_INVALID, "the content has type %s, but the content-type attribute says %s",
                    content_type, stated));
}

bool cms_attributes_read_digest(const CmsAttributes *attributes, AsnBytes *digest, GError **error)
{
    AsnReader value;

    if (!cms_attributes_single(attributes, CMS_OID_MESSAGE_DIGEST, "message-digest", &value, error))
        return false;
    if (!asn_more(&value))
        return fail(error, ERROR_MALFORMED, "the message-digest attribute is missing");
    return asn_read_octets(&value, digest, error);
}

bool cms_attributes_have(const CmsAttributes *attributes, const char *oid)
{
    for (unsigned i = 0; attributes->items && i < attributes->items->len; i++)
        if (g_str_equal(g_array_index(attributes->items, CmsAttribute, i).oid, oid))
            return true;
    return false;
}

/* 11.3: UTCTime from 1950 through 2049, in UTC, with seconds and no fractions. We write the same format. */
static bool check_signing_time(const CmsAttributes *attributes, GError **error)
{
    g_autoptr(AsnWriter) proper = asn_writer_new();
    AsnReader value;
    int64_t time;

    if (!cms_attributes_single(attributes, CMS_OID_SIGNING_TIME, "signing-time", &value, error))
        return false;

    AsnBytes stated = value.rest;
    if (!asn_more(&value))
        return true;
    if (!asn_read_time(&value, &time, error))
        return false;
    asn_write_time(proper, time);
    return asn_bytes_equal(stated, asn_writer_bytes(proper))
        || fail(error, ERROR_MALFORMED,
                "the signing time must be in UTC to the second, and UTCTime from 1950 through 2049");
}

bool cms_attributes_check_rules(const CmsAttributes *protected, const CmsAttributes *unprotected,
                                GError **error)
{
    static const struct {
        const char *oid, *name;
    } protected_only[] = {{CMS_OID_CONTENT_TYPE, "content-type"},
                          {CMS_OID_MESSAGE_DIGEST, "message-digest"},
                          {CMS_OID_SIGNING_TIME, "signing-time"}};

    for (size_t i = 0; i < G_N_ELEMENTS(protected_only); i++)
        if (cms_attributes_have(unprotected, protected_only[i].oid))
            return fail(error, ERROR_MALFORMED, "the %s attribute must be signed or authenticated",
                        protected_only[i].name);
    if (cms_attributes_have(protected, CMS_OID_COUNTERSIGNATURE))
        return fail(error, ERROR_MALFORMED, "a countersignature must be an unsigned attribute");
    return check_signing_time(protected, error);
}

bool cms_attributes_check_unsigned_rules(const CmsAttributes *protected, const CmsAttributes *unprotected,
                                         GError **error)
{
    if (cms_attributes_have(unprotected, CMS_OID_COUNTERSIGNATURE))
        return fail(error, ERROR_MALFORMED, "a countersignature must be an unsigned attribute of a signer");
    return cms_attributes_check_rules(protected, unprotected, error);
}

static bool check_not_attributes(const Blob *content, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(budget_limits()->asn1_depth);
    g_autoptr(AsnStream) in = asn_stream_new((Blob *)content, arena);
    g_autoptr(GError) cause = NULL;
    CmsAttributes attributes;

    if (!cms_attributes_load(in, ASN_SET, &attributes, &cause))
        return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
    return !cms_attributes_have(&attributes, CMS_OID_MESSAGE_DIGEST)
        || asn_stream_offset(in) < blob_size(content)
        || fail(error, ERROR_INVALID,
                "the content is a set of attributes, taken from a signature or MAC over other content");
}

/* For content without attributes. An attacker can take a signature or MAC over attributes, and present those
 * attributes as the content: the value still matches. So content that has the form of attributes is
 * refused. */
static bool check_not_content(const Blob *content, GError **error)
{
    uint8_t first = 0;

    if (!blob_read(content, 0, &first, MIN(blob_size(content), 1), error))
        return false;
    if (first != ASN_SET)
        return true;
    if (!budget_spend(BUDGET_CONTENT, blob_size(content), error))
        return false;

    /* This test has its own work budget: content that is too large to be attributes must not make the message
     * fail. */
    g_auto(Budget) apart;
    budget_open(&apart, budget_limits(), 0);
    return check_not_attributes(content, error);
}

bool cms_attributes_check_content(CmsDigested *content, const CmsDigest *digest, const EVP_PKEY *signer,
                                  const CmsAttributes *attributes, const char *content_type, GError **error)
{
    AsnBytes stated;
    bool equal;

    if (!attributes->items && content_type && cms_type_of(content_type) != CMS_DATA)
        return fail(error, ERROR_MALFORMED, "content of type %s needs attributes that protect its type",
                    content_type);
    if (!attributes->items)
        return check_not_content(content->blob, error);
    return cms_attributes_check_type(attributes, content_type, error)
        && cms_attributes_read_digest(attributes, &stated, error)
        && cms_digested_compare(content, digest, signer, stated, &equal, error)
        && (equal || fail(error, ERROR_INVALID, "the content was changed: its digest does not match"));
}

void cms_attribute_open(AsnWriter *out, const char *oid)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, oid);
    asn_open(out, ASN_SET);
}

void cms_attribute_close(AsnWriter *out)
{
    asn_close_sorted(out);
    asn_close(out);
}

void cms_attribute_write_type(AsnWriter *out, const char *content_type)
{
    cms_attribute_open(out, CMS_OID_CONTENT_TYPE);
    asn_write_oid(out, content_type);
    cms_attribute_close(out);
}

void cms_attribute_write_signing_time(AsnWriter *out)
{
    cms_attribute_open(out, CMS_OID_SIGNING_TIME);
    asn_write_time(out, time(NULL));
    cms_attribute_close(out);
}

void cms_attribute_write_octets(AsnWriter *out, const char *oid, AsnBytes value)
{
    cms_attribute_open(out, oid);
    asn_write_octets(out, value);
    cms_attribute_close(out);
}
