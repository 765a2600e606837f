#include "cms/cades/stamps.h"

#include "cms/cades/oids.h"

typedef struct {
    const CmsObject *object;
    const CmsSignerInfo *info;
    const CmsVerifyOptions *options;
    CmsDigested *subject;
    bool of_content;
    int64_t stamped_at, proven_at;
    GError *doubt;
} Check;

static bool covers(const Check *check, const CmsHash *imprint)
{
    AsnBytes stated;

    if (check->of_content && g_str_equal(imprint->digest->oid, check->info->digest.oid)
        && cms_attributes_read_digest(&check->info->signed_attributes, &stated, NULL)
        && asn_bytes_equal(stated, imprint->value))
        return true;
    return cms_hash_matches(imprint, check->subject);
}

static int64_t earlier(int64_t known, int64_t time)
{
    return known ? MIN(known, time) : time;
}

static bool check_token(AsnReader *in, Check *check, GError **error)
{
    CmsStampToken token;

    if (!cms_stamp_token_read(in, &check->object->limits, &token, error))
        return false;
    if (!covers(check, &token.imprint))
        return fail(error, ERROR_INVALID, "it covers %s",
                    check->of_content ? "other content" : "another signature");
    check->stamped_at = earlier(check->stamped_at, token.time);
    if (!cms_stamp_token_verify(&token, check->options, error))
        return false;
    if (check->options->trust)
        check->proven_at = earlier(check->proven_at, token.time);
    return true;
}

static bool check_or_doubt_token(AsnReader *in, Check *check, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (check_token(in, check, &cause))
        return true;
    g_prefix_error(&cause, "the %s time-stamp: ", check->of_content ? "content" : "signature");
    if (error_is(cause, ERROR_INVALID) || error_is(cause, ERROR_MALFORMED) || error_is(cause, ERROR_LIMIT)
        || error_is(cause, ERROR_SYSTEM))
        return fail_with(error, &cause);
    if (!check->doubt)
        check->doubt = g_steal_pointer(&cause);
    return true;
}

static bool check_all(const CmsAttributes *attributes, const char *oid, Check *check, GError **error)
{
    unsigned count = 0;

    for (unsigned i = 0; attributes->items && i < attributes->items->len; i++) {
        CmsAttribute attribute = g_array_index(attributes->items, CmsAttribute, i);

        while (g_str_equal(attribute.oid, oid) && asn_more(&attribute.values))
            if (count++ == CMS_STAMPS_MAX)
                return fail(error, ERROR_LIMIT, "more than %d time-stamps on one signature (a fixed limit)",
                            CMS_STAMPS_MAX);
            else if (!check_or_doubt_token(&attribute.values, check, error))
                return false;
    }
    return true;
}

bool cms_stamps_check(const CmsObject *object, const CmsSignerInfo *info, CmsDigested *content,
                      const CmsVerifyOptions *options, CmsCadesReport *report, GError **doubt, GError **error)
{
    /* A content time-stamp proves nothing about the signature, so its authority's chain does not matter. */
    CmsVerifyOptions chainless = {.certs = options->certs, .allow_weak = options->allow_weak};
    CmsDigested signature = cms_hash_subject(info->signature, object->arena);
    Check before = {object, info, &chainless, content, true}, after = {object, info, options, &signature};
    bool good = check_all(&info->signed_attributes, CMS_OID_CONTENT_STAMP, &before, error)
        && check_all(&info->unsigned_attributes, CMS_OID_SIGNATURE_STAMP, &after, error);

    report->content_stamped_at = before.stamped_at;
    report->stamped_at = after.stamped_at;
    report->proven_at = after.proven_at;
    if (!after.proven_at)
        *doubt = g_steal_pointer(&after.doubt);
    g_clear_error(&before.doubt);
    g_clear_error(&after.doubt);
    return good;
}
