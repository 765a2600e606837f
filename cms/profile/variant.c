#include "cms/profile/variant.h"

#include "base/spelling.h"

const char *const cms_variant_names[] = {"key-id", "no-attributes",   "pss", "oaep", "kari", "gmssl", "cfca",
                                         "ukm",    "auth-attributes", NULL};

bool cms_variants_parse(char **names, unsigned *variants, GError **error)
{
    *variants = 0;
    for (char **name = names; name && *name; name++) {
        unsigned bit = 0;

        while (cms_variant_names[bit] && g_ascii_strcasecmp(cms_variant_names[bit], *name) != 0)
            bit++;
        if (!cms_variant_names[bit]) {
            g_autofree char *advice = spelling_advice(*name, cms_variant_names);
            return fail(error, ERROR_USAGE, "unknown variant \"%s\"; %s", *name, advice);
        }
        *variants |= 1u << bit;
    }
    if (*variants & CMS_VARIANT_GMSSL && *variants & CMS_VARIANT_CFCA)
        return fail(error, ERROR_USAGE, "the variants gmssl and cfca exclude each other");
    return true;
}
