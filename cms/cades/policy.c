#include "cms/cades/policy.h"

#include "cms/cades/oids.h"

enum {
    IA5_STRING = 0x16
};

/* A policy in ASN.1 is hashed without its tag and length. */
static AsnBytes covered_part(GBytes *document, AsnArena *arena)
{
    AsnReader in = asn_reader(asn_bytes_of(document), arena), contents;

    return asn_enter(&in, ASN_SEQUENCE, &contents, NULL) && !asn_more(&in) ? contents.rest
                                                                           : asn_bytes_of(document);
}

bool cms_policy_write(AsnWriter *out, const CmsCadesPolicy *policy, const CmsDigest *digest, AsnArena *arena,
                      GError **error)
{
    /* RFC 5126 requires the field. ETSI EN 319 122-1 allows zero if the hash is not known. */
    CmsHash hash = {digest, {(const uint8_t *)"", 1}};

    if (policy->document) {
        CmsDigested subject = cms_hash_subject(covered_part(policy->document, arena), arena);

        if (!cms_hash_make(&subject, digest, &hash, error))
            return false;
    }
    cms_attribute_open(out, CMS_OID_POLICY);
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, policy->oid);
    cms_hash_write(out, &hash);
    if (policy->uri) {
        asn_open(out, ASN_SEQUENCE);
        asn_open(out, ASN_SEQUENCE);
        asn_write_oid(out, CMS_OID_POLICY_URI);
        asn_write_string(out, IA5_STRING, (AsnBytes){(const uint8_t *)policy->uri, strlen(policy->uri)});
        asn_close(out);
        asn_close(out);
    }
    asn_close(out);
    cms_attribute_close(out);
    return true;
}

/* A string of any kind, as valid UTF-8. */
static bool read_text(AsnReader *in, const char **text, GError **error)
{
    AsnReader start = *in;
    AsnBytes der;
    uint8_t *utf8 = NULL;

    if (!asn_read_element(in, ASN_ANY, &der, error))
        return false;

    ASN1_STRING *string = d2i_DISPLAYTEXT(NULL, &der.data, (long)der.size);
    int size = string ? ASN1_STRING_to_UTF8(&utf8, string) : -1;
    if (size >= 0)
        *text = asn_arena_keep(in->arena, g_utf8_make_valid(size ? (char *)utf8 : "", size), g_free);
    OPENSSL_free(utf8);
    ASN1_STRING_free(string);
    ERR_clear_error();
    return size >= 0 || asn_expected(&start, "a text", error);
}

static bool read_qualifier(AsnReader *in, CmsCadesReport *report, GError **error)
{
    AsnReader fields, notice;
    const char *oid;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_oid(&fields, &oid, error))
        return false;
    if (g_str_equal(oid, CMS_OID_POLICY_URI))
        return read_text(&fields, &report->policy_uri, error);
    return !g_str_equal(oid, CMS_OID_POLICY_NOTICE)
        || (asn_enter(&fields, ASN_SEQUENCE, &notice, error)
            && asn_skip_optional(&notice, ASN_SEQUENCE, error)
            && (!asn_more(&notice) || read_text(&notice, &report->policy_notice, error)));
}

/* The hash is optional. Both the hash and the qualifiers are a SEQUENCE, but only in the hash is the second
 * field a string. */
static bool is_hash_next(AsnReader in)
{
    AsnReader fields;

    return asn_enter(&in, ASN_SEQUENCE, &fields, NULL) && asn_read_element(&fields, ASN_SEQUENCE, NULL, NULL)
        && asn_peek_string(&fields, ASN_OCTET_STRING);
}

static bool is_zero(AsnBytes value)
{
    while (value.size > 0 && value.data[value.size - 1] == 0)
        value.size--;
    return value.size == 0;
}

/* Some signers hash the whole file, even if it is in ASN.1. */
static bool check_hash(AsnReader *in, GBytes *document, GError **error)
{
    CmsDigested part = cms_hash_subject(covered_part(document, in->arena), in->arena);
    CmsDigested whole = cms_hash_subject(asn_bytes_of(document), in->arena);
    CmsHash hash;

    return cms_hash_read(in, &hash, error)
        && (is_zero(hash.value) || cms_hash_matches(&hash, &part) || cms_hash_matches(&hash, &whole)
            || fail(error, ERROR_INVALID, "the signature policy's hash does not match its document"));
}

static bool read_identifier(AsnReader *in, const CmsCadesPolicy *known, CmsCadesReport *report,
                            GError **error)
{
    AsnReader fields, hash = {0}, qualifiers = {0};

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_oid(&fields, &report->policy, error)
        || (is_hash_next(fields) && !asn_split(&fields, ASN_SEQUENCE, &hash, error))
        || (asn_more(&fields) && !asn_enter(&fields, ASN_SEQUENCE, &qualifiers, error))
        || !asn_end(&fields, error))
        return false;
    while (asn_more(&qualifiers))
        if (!read_qualifier(&qualifiers, report, error))
            return false;
    return !asn_more(&hash) || !known->document || (known->oid && !g_str_equal(known->oid, report->policy))
        || check_hash(&hash, known->document, error);
}

bool cms_policy_check(const CmsAttributes *signed_attributes, const CmsCadesDemand *demand,
                      CmsCadesReport *report, GError **error)
{
    AsnReader value;

    if (!cms_attributes_single(signed_attributes, CMS_OID_POLICY, "signature-policy-identifier", &value,
                               error))
        return false;
    /* NULL is RFC 5126's signaturePolicyImplied, which names no policy. */
    if (asn_more(&value) && asn_peek(&value) != ASN_NULL
        && !read_identifier(&value, &demand->policy, report, error))
        return false;
    return !demand->only_this_policy || g_strcmp0(report->policy, demand->policy.oid) == 0
        || fail(error, ERROR_INVALID, "the signature policy is %s, not %s",
                report->policy ? report->policy : "absent", demand->policy.oid);
}
