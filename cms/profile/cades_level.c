#include "cms/profile/cades_level.h"

#include <stddef.h>

const char *const cms_cades_level_words[] = {"none", "bes", "epes", "t", "c", "x-long", NULL};

const char *cms_cades_level_title(CmsCadesLevel level)
{
    static const char *const titles[] = {"plain CMS", "CAdES-BES", "CAdES-EPES",
                                         "CAdES-T",   "CAdES-C",   "CAdES-X Long"};

    return titles[level];
}
