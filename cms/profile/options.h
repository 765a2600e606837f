/* What the user chose for the objects that we write. Zero means the defaults. */
#pragma once

#include "cms/profile/profile.h"

typedef struct {
    const CmsProfile *profile; /* by default, the key's */
    const char *digest, *cipher, *mac;
    unsigned variants;        /* of CmsVariant; those that do not apply to a key are ignored */
    const char *content_type; /* an OID; by default, data */
} CmsOptions;

/* Where no key names a profile: the first that has the chosen algorithms, or else the first of all. */
void cms_options_choose_profile(CmsOptions *options);
/* These two need a profile. */
const char *cms_options_content_type(const CmsOptions *options);
/* RFC 5652 5.3, 9.1: only data can do without the attributes. */
bool cms_options_omit_attributes(const CmsOptions *options, const char *content_type);
