/* The kinds of value that a key can take. Each checks its text, and stores it in a member of a section. */
#pragma once

#include "config/config.h"
#include "config/syntax.h"

/* What a value is read against. */
typedef struct {
    const char *folder; /* where relative paths start */
    const ConfigWords *words;
} ConfigContext;

typedef bool ConfigParser(const char *text, const ConfigContext *context, void *member, GError **error);

typedef struct {
    ConfigParser *parse; /* of a list: one item, into a `char *` */
    bool is_list;        /* the member is a GStrv */
    bool owns_text;      /* the member is, or starts with, a `char *` to free */
    bool is_free_text;   /* a list whose quoted items may hold commas */
    /* Optional: refuses a value that could be read in two ways. */
    bool (*check)(const ConfigEntry *entry, GError **error);
} ConfigType;

MUST_USE bool config_value_read(const ConfigType *type, const ConfigEntry *entry,
                                const ConfigContext *context, void *member, GError **error);
void config_value_clear(const ConfigType *type, void *member);

/* value.c */
extern const ConfigType config_type_bool, config_type_demand, config_type_format, config_type_signatures,
    config_type_revocation, config_type_profiles, config_type_ciphers, config_type_variants,
    config_type_count, config_type_seconds, config_type_size, config_type_file_mode, config_type_path,
    config_type_paths, config_type_logins, config_type_names, config_type_text, config_type_level,
    config_type_digest, config_type_duration, config_type_gateway_mode, config_type_log,
    config_type_log_format;
/* credential.c */
extern const ConfigType config_type_secret_file;
/* store.c */
extern const ConfigType config_type_store;
/* tag.c */
extern const ConfigType config_type_tag;
MUST_USE bool config_tags_check(const ConfigTags *tags, GError **error);
/* pattern.c */
extern const ConfigType config_type_addresses, config_type_senders, config_type_domains, config_type_subjects,
    config_type_hostname;
/* network.c */
extern const ConfigType config_type_socket, config_type_endpoint, config_type_networks, config_type_url,
    config_type_any_url, config_type_loopback;
