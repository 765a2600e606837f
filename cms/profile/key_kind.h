/* The kinds of key that each profile can make, by the names that users type. */
#pragma once

#include "base/error.h"

typedef struct {
    const char *name;  /* "rsa3072" */
    const char *type;  /* EVP's names */
    const char *group; /* NULL, and `bits` 0, where they do not apply */
    unsigned bits;
} CmsKeyKind;

/* Both names may be NULL. Without an algorithm, returns the profile's default. Without a profile, searches
 * all profiles. Fails with ERROR_USAGE. */
const CmsKeyKind *cms_key_kind_find(const char *profile, const char *algorithm, GError **error);
/* A line for each profile with its algorithms, for a help text. */
char *cms_key_kind_list(void);
