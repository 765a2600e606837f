/* The sections and keys of the policy file. A new key is a member in config.h and a row in schema.c. */
#pragma once

#include "config/value.h"

typedef struct {
    const char *name;
    const ConfigType *type;
    size_t offset;             /* of the member, in the section's struct */
    const char *default_value; /* the default, as a user would write it; NULL leaves the member alone */
    bool required;
} ConfigKey;

typedef struct {
    const char *name;
    const ConfigKey *keys; /* up to one without a name */
    size_t size;           /* of a named section's struct; 0 for [gateway], which fills the Config itself */
    size_t list_offset;    /* of the array in Config that holds the named sections */
} ConfigSectionType;

/* Up to one without a name. [gateway] is the first. */
extern const ConfigSectionType config_section_types[];
