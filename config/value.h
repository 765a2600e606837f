/* The types of value that a policy key can have. Each type checks the text of a value, and stores the result
 * in a member of the section's struct. */
#pragma once

#include "config/config.h"
#include "config/syntax.h"

/* What a parser needs to know besides the text. */
typedef struct {
    const char *folder; /* relative paths start here */
    const ConfigWords *words;
    bool may_lack_credentials;
} ConfigContext;

typedef bool ConfigParser(const char *text, const ConfigContext *context, void *member, GError **error);

typedef struct {
    ConfigParser *parse; /* for a list, it parses one item into a `char *` */
    bool is_list;        /* the member is a GStrv */
    bool owns_text;      /* the member is, or starts with, a `char *` to free */
    bool is_free_text;   /* a list whose items may contain spaces, and commas if quoted */
    /* Optional: refuses a value that is ambiguous. */
    bool (*check)(const ConfigEntry *entry, GError **error);
} ConfigType;

/* value.c */
MUST_USE bool config_value_read(const ConfigType *type, const ConfigEntry *entry,
                                const ConfigContext *context, void *member, GError **error);
void config_value_clear(const ConfigType *type, void *member);
/* Finds `text` in `words`. For an enum, list the words in the order of its constants. */
MUST_USE bool config_value_keyword(const char *text, const char *const *words, unsigned *index,
                                   GError **error);

/* value.c */
extern const ConfigType config_type_bool, config_type_demand, config_type_encryption_demand,
    config_type_format, config_type_signatures, config_type_revocation, config_type_profiles,
    config_type_ciphers, config_type_variants, config_type_count, config_type_seconds, config_type_size,
    config_type_file_mode, config_type_path, config_type_paths, config_type_public_roots, config_type_logins,
    config_type_names, config_type_text, config_type_level, config_type_digest, config_type_duration,
    config_type_gateway_mode, config_type_log, config_type_log_format, config_type_national_signatures,
    config_type_otherwise, config_type_requirements;
/* fallback.c */
extern const ConfigType config_type_fallback, config_type_help;
/* header_pattern.c */
extern const ConfigType config_type_headers;
/* people.c. A mailbox is one address, without wildcards. */
extern const ConfigType config_type_delimiters, config_type_alias_domains, config_type_mailbox,
    config_type_mailboxes, config_type_tables;
/* credential.c */
extern const ConfigType config_type_secret_file;
bool config_is_credential(const char *path);
/* store.c */
extern const ConfigType config_type_store;
/* tag.c */
extern const ConfigType config_type_tag;
/* Fails if two of the tags have the same letters. But if the policy uses the default words of `undecrypted`
 * or `unprotected` for another tag, that default becomes NULL. `given_keys` holds the names of the keys in
 * the file. */
MUST_USE bool config_tags_check(ConfigTags *tags, GHashTable *given_keys, GError **error);
/* pattern.c */
extern const ConfigType config_type_addresses, config_type_senders, config_type_domains, config_type_subjects,
    config_type_hostname;
/* network.c */
extern const ConfigType config_type_socket, config_type_endpoint, config_type_networks, config_type_url,
    config_type_any_url, config_type_loopback;
