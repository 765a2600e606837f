/* The levels of CAdES. Each level includes those before it, except that the policy of EPES is optional in
 * higher levels. */
#pragma once

typedef enum {
    CMS_CADES_NONE,
    CMS_CADES_BES,
    CMS_CADES_EPES,
    CMS_CADES_T,
    CMS_CADES_C,
    CMS_CADES_X_LONG,
} CmsCadesLevel;

/* The words that users type and programs read, by level, NULL-terminated: "none", "bes" to "x-long". */
extern const char *const cms_cades_level_words[];
/* For sentences: "CAdES-X Long". */
const char *cms_cades_level_title(CmsCadesLevel level);
