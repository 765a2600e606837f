#include "cms/cades/level.h"

#include "base/text.h"

const char *const cms_cades_level_words[] = {"none", "bes", "epes", "t", "c", "x-long", NULL};

bool cms_cades_level_named(const char *word, CmsCadesLevel *level, GError **error)
{
    for (*level = CMS_CADES_NONE; *level <= CMS_CADES_X_LONG; ++*level)
        if (g_ascii_strcasecmp(word, cms_cades_level_words[*level]) == 0)
            return true;
    return fail(error, ERROR_USAGE, "unknown CAdES level \"%s\"; did you mean \"%s\"?", word,
                text_nearest(word, cms_cades_level_words));
}

const char *cms_cades_level_title(CmsCadesLevel level)
{
    static const char *const titles[] = {"plain CMS", "CAdES-BES", "CAdES-EPES",
                                         "CAdES-T",   "CAdES-C",   "CAdES-X Long"};

    return titles[level];
}
