#include "cms/profile/options.h"

void cms_options_choose_profile(CmsOptions *options)
{
    for (const CmsProfile *const *profile = cms_profiles; !options->profile && *profile; profile++)
        if (cms_profile_cipher(*profile, options->cipher, 0, NULL)
            && cms_profile_digest(*profile, options->digest, NULL)
            && cms_profile_mac(*profile, options->mac, NULL))
            options->profile = *profile;
    if (!options->profile)
        options->profile = cms_profiles[0];
}

const char *cms_options_content_type(const CmsOptions *options)
{
    return options->content_type ? options->content_type : cms_type_oid(CMS_DATA, options->profile);
}

bool cms_options_omit_attributes(const CmsOptions *options, const char *content_type)
{
    return options->variants & CMS_VARIANT_NO_ATTRIBUTES && content_type
        && cms_type_of(content_type) == CMS_DATA;
}
