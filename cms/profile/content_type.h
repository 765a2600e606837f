/* The CMS content types. A profile may have its own OIDs for them. When we read, the OIDs of all profiles are
 * accepted. */
#pragma once

#include <stdbool.h>

typedef enum {
    CMS_OTHER,
    CMS_DATA,
    CMS_SIGNED,
    CMS_ENVELOPED,
    CMS_SIGNED_AND_ENVELOPED,
    CMS_DIGESTED,
    CMS_ENCRYPTED,
    CMS_AUTHENTICATED,
    CMS_AUTH_ENVELOPED,
    CMS_COMPRESSED,
    CMS_TYPE_COUNT,
} CmsType;

typedef struct CmsProfile CmsProfile;

CmsType cms_type_of(const char *oid);
/* The identifier that `profile` writes; RFC 5652's if it is NULL or has none. */
const char *cms_type_oid(CmsType type, const CmsProfile *profile);
/* The profile of an object that has this OID and the algorithms of `profile`, which may be NULL. Profiles
 * that use the same keys are called dialects. Only the content type's OID distinguishes them. */
const CmsProfile *cms_type_dialect(const char *oid, const CmsProfile *profile);
/* "SignedData" */
const char *cms_type_name(CmsType type);
bool cms_type_equal(const char *oid, const char *other);
