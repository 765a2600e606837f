/* What the user chose for the objects that we write. Zero means the defaults. */
#pragma once

#include "cms/profile/profile.h"

typedef struct {
    const CmsProfile *profile; /* by default, the key's */
    const char *digest, *cipher, *mac;
    unsigned variants;        /* of CmsVariant; those that do not apply to a key are ignored */
    const char *content_type; /* an OID; by default, data */
} CmsOptions;

/* For objects without a key that decides the profile. If options->profile is not set, sets it to the first
 * profile that has the chosen algorithms, or else to the first of all. */
void cms_options_choose_profile(CmsOptions *options);
/* For these two functions, options->profile must be set. */
const char *cms_options_content_type(const CmsOptions *options);
/* RFC 5652 5.3, 9.1: the attributes may be left out only for content of type data. */
bool cms_options_omit_attributes(const CmsOptions *options, const char *content_type);
