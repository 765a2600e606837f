/* Options that change what we send, for partners whose software needs that. */
#pragma once

#include "base/error.h"

typedef enum {
    CMS_VARIANT_KEY_ID = 1 << 0, /* name certificates by subject key identifier */
    CMS_VARIANT_NO_ATTRIBUTES = 1 << 1,
    CMS_VARIANT_PSS = 1 << 2,
    CMS_VARIANT_OAEP = 1 << 3,
    CMS_VARIANT_KARI = 1 << 4, /* key agreement, for keys that can also do key transport */
    CMS_VARIANT_GMSSL = 1 << 5,
    CMS_VARIANT_CFCA = 1 << 6,
    CMS_VARIANT_UKM = 1 << 7,
    CMS_VARIANT_AUTH_ATTRIBUTES = 1 << 8,
} CmsVariant;

/* In the order of the bits; NULL-terminated. */
extern const char *const cms_variant_names[];

/* `names` is NULL-terminated, or NULL. Fails with ERROR_USAGE. */
MUST_USE bool cms_variants_parse(char **names, unsigned *variants, GError **error);
