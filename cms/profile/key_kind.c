#include "cms/profile/key_kind.h"

#include "base/spelling.h"
#include "cms/profile/profile.h"

const CmsKeyKind *cms_key_kind_find(const char *profile, const char *algorithm, GError **error)
{
    const CmsProfile *wanted = profile ? cms_profile_named(profile, error) : NULL;
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(32, NULL, true);

    if (profile && !wanted)
        return NULL;
    CMS_EACH_ROW (each, kind, key_kinds) {
        if (wanted && *each != wanted)
            continue;
        if (!algorithm || g_ascii_strcasecmp(algorithm, kind->name) == 0)
            return kind;
        g_ptr_array_add(names, (char *)kind->name);
    }
    g_autofree char *advice = spelling_advice(algorithm, (const char *const *)names->pdata);
    return fail_null(error, ERROR_USAGE, "unknown algorithm \"%s\"%s%s; %s", algorithm,
                     wanted ? " for profile " : "", wanted ? wanted->name : "", advice);
}

char *cms_key_kind_list(void)
{
    GString *text = g_string_new(NULL);

    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++) {
        g_string_append_printf(text, "  %s: %s (default)", (*profile)->name, (*profile)->key_kinds->name);
        for (const CmsKeyKind *kind = (*profile)->key_kinds + 1; kind->name; kind++)
            g_string_append_printf(text, ", %s", kind->name);
        g_string_append_c(text, '\n');
    }
    return g_string_free(text, false);
}
