#include "cms/profile/content_type.h"

#include "cms/profile/profile.h"

static const struct {
    const char *name, *oid;
} types[CMS_TYPE_COUNT] = {
    [CMS_OTHER] = {"an unknown content type", ""},
    [CMS_DATA] = {"Data", "1.2.840.113549.1.7.1"},
    [CMS_SIGNED] = {"SignedData", "1.2.840.113549.1.7.2"},
    [CMS_ENVELOPED] = {"EnvelopedData", "1.2.840.113549.1.7.3"},
    [CMS_SIGNED_AND_ENVELOPED] = {"SignedAndEnvelopedData", "1.2.840.113549.1.7.4"},
    [CMS_DIGESTED] = {"DigestedData", "1.2.840.113549.1.7.5"},
    [CMS_ENCRYPTED] = {"EncryptedData", "1.2.840.113549.1.7.6"},
    [CMS_AUTHENTICATED] = {"AuthenticatedData", "1.2.840.113549.1.9.16.1.2"},
    [CMS_AUTH_ENVELOPED] = {"AuthEnvelopedData", "1.2.840.113549.1.9.16.1.23"},
    [CMS_COMPRESSED] = {"CompressedData", "1.2.840.113549.1.9.16.1.9"},
};

const char *cms_type_oid(CmsType type, const CmsProfile *profile)
{
    return profile && profile->type_oids[type] ? profile->type_oids[type] : types[type].oid;
}

CmsType cms_type_of(const char *oid)
{
    for (CmsType type = CMS_DATA; type < CMS_TYPE_COUNT; type++)
        for (const CmsProfile *const *profile = cms_profiles; *profile; profile++)
            if (g_str_equal(oid, cms_type_oid(type, *profile)))
                return type;
    return CMS_OTHER;
}

const CmsProfile *cms_type_dialect(const char *oid, const CmsProfile *profile)
{
    CmsType type = cms_type_of(oid);

    for (const CmsProfile *const *dialect = cms_profiles; profile && *dialect; dialect++)
        if ((*dialect)->key_kinds == profile->key_kinds && g_str_equal(cms_type_oid(type, *dialect), oid))
            return *dialect;
    return profile;
}

const char *cms_type_name(CmsType type)
{
    return types[type].name;
}

bool cms_type_equal(const char *oid, const char *other)
{
    return g_str_equal(oid, other)
        || (cms_type_of(oid) != CMS_OTHER && cms_type_of(oid) == cms_type_of(other));
}
