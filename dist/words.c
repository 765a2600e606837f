/* Prints "OPTION WORD" for the values that the tables allow and --help does not list, for the completions. */
#include "cms/profile/profile.h"
#include "config/schema.h"

#include <stdio.h>

int main(void)
{
    for (const char *const *name = cms_profile_names(); *name; name++)
        printf("--profile %s\n", *name);
    for (const char *const *name = cms_profile_cipher_names(); *name; name++)
        printf("--cipher %s\n", *name);
    CMS_EACH_ROW (profile, digest, digests)
        if (!digest->weak)
            printf("--digest %s\n--tsa-digest %s\n", digest->name, digest->name);
    CMS_EACH_ROW (profile, mac, macs)
        printf("--mac %s\n", mac->name);
    CMS_EACH_ROW (profile, kind, key_kinds)
        printf("--algorithm %s\n", kind->name);
    for (const ConfigKey *key = config_section_types[0].keys; key->name; key++)
        if (key->offset - offsetof(Config, limits) < sizeof(Limits))
            printf("--limit %s=\n", key->name);
    return fflush(stdout) != 0;
}
