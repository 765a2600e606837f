/* What the user chose for the objects that we write. Zero means the defaults. */
#pragma once

#include "cms/profile/profile.h"

typedef struct {
    const CmsProfile *profile; /* by default, the key's */
    const char *digest;
    const char *cipher;
    unsigned variants; /* of CmsVariant; those that do not apply to a key are ignored */
} CmsOptions;
