/* The tables of the policy file's sections and keys. To add a key, add a member in config.h and a row in
 * schema.c. */
#pragma once

#include "config/value.h"

typedef struct {
    const char *name;
    const ConfigType *type;
    size_t offset;             /* of the member, in the section's struct */
    const char *default_value; /* as a user would write it; if NULL, the member is not changed */
    bool required;
} ConfigKey;

typedef struct {
    const char *name;
    const ConfigKey *keys; /* the last entry has no name */
    size_t size;           /* of a named section's struct; 0 for [gateway], which fills the Config itself */
    size_t list_offset;    /* of the array in Config that holds the named sections */
    bool (*check)(const void *section, GError **error); /* optional: for mistakes that involve several keys */
} ConfigSectionType;

/* [gateway] is the first entry. The last entry has no name. */
extern const ConfigSectionType config_section_types[];

/* paths.c: if the policy has CONFIG_TRIAL_SUFFIX's mark, moves its absolute paths under the trial's folder,
 * and gives it the SQLite store there. So no command on the trial touches the real gateway. */
void config_confine_trial(Config *config);
/* submitter.c: refuses a section that does not limit who may submit. */
MUST_USE bool config_submitter_check(const void *section, GError **error);
/* people.c: refuses a section whose name is not an address. */
MUST_USE bool config_user_check(const void *section, GError **error);
/* people.c: refuses alias domains that contradict each other, and adds those of our own domains to
 * local_domains. */
MUST_USE bool config_alias_domains_finish(Config *config, GError **error);
