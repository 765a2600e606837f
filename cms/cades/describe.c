#include "cms/cades/describe.h"

#include "cms/cades/oids.h"
#include "cms/cades/policy.h"
#include "cms/cades/references.h"
#include "cms/cades/signing_cert.h"
#include "cms/cades/stamps.h"

static int64_t earliest_stamp(const CmsObject *object, const CmsAttributes *attributes, const char *oid)
{
    int64_t earliest = 0;
    unsigned count = 0;
    CmsStampToken token;

    for (unsigned i = 0; attributes->items && i < attributes->items->len; i++) {
        CmsAttribute attribute = g_array_index(attributes->items, CmsAttribute, i);

        while (g_str_equal(attribute.oid, oid) && asn_more(&attribute.values) && count++ < CMS_STAMPS_MAX
               && cms_stamp_token_read(&attribute.values, &object->limits, &token, NULL))
            earliest = earliest ? MIN(earliest, token.time) : token.time;
    }
    return earliest;
}

CmsCadesReport cms_cades_describe(const CmsObject *object, const CmsSignerInfo *info)
{
    CmsCadesReport report = {
        CMS_UNDECIDED,
        .stamped_at = earliest_stamp(object, &info->unsigned_attributes, CMS_OID_SIGNATURE_STAMP),
        .content_stamped_at = earliest_stamp(object, &info->signed_attributes, CMS_OID_CONTENT_STAMP)};
    bool has_policy =
        cms_policy_check(&info->signed_attributes, &(CmsCadesDemand){0}, &report, NULL) && report.policy;
    CmsValues values;
    CmsCadesLevel level;

    if (!cms_signing_cert_is_present(&info->signed_attributes))
        return report;
    report.level = has_policy ? CMS_CADES_EPES : CMS_CADES_BES;
    if (report.stamped_at && cms_values_read(object, info, &values, NULL)
        && cms_references_check(object, info, &values, object->certs, &level, NULL))
        report.level = level;
    return report;
}
