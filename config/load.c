/* Loads the policy: fills a Config from the file's entries (syntax.h), using the tables in schema.c. */
#include "base/address.h"
#include "base/spelling.h"
#include "config/schema.h"

#include <string.h>

typedef struct {
    Config *config;
    ConfigContext context;
    GHashTable *titles; /* the case-folded title of each section so far -> its ConfigEntry */

    /* The section being read. */
    const ConfigEntry *heading;
    const ConfigSectionType *section_type;
    char *title;
    void *target;
    GHashTable *seen_keys; /* each key so far -> its ConfigEntry */
} Loader;

static GPtrArray **sections_of(Config *config, const ConfigSectionType *section_type)
{
    return G_STRUCT_MEMBER_P(config, section_type->list_offset);
}

static const ConfigKey *find_key(const ConfigSectionType *section_type, const char *name)
{
    for (const ConfigKey *key = section_type->keys; key->name; key++) {
        if (strcmp(key->name, name) == 0)
            return key;
    }
    return NULL;
}

static bool unknown_key(const Loader *loader, const char *name, GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();

    for (const ConfigSectionType *section_type = config_section_types; section_type->name; section_type++) {
        if (find_key(section_type, name))
            return fail(error, ERROR_USAGE, "unknown key \"%s\" in %s; it belongs in [%s%s]", name,
                        loader->title, section_type->name, section_type->size ? " NAME" : "");
    }
    for (const ConfigKey *key = loader->section_type->keys; key->name; key++)
        g_strv_builder_add(builder, key->name);
    g_auto(GStrv) names = g_strv_builder_end(builder);
    g_autofree char *advice = spelling_advice(name, (const char *const *)names);
    return fail(error, ERROR_USAGE, "unknown key \"%s\" in %s; %s", name, loader->title, advice);
}

static bool read_setting(Loader *loader, ConfigEntry *entry, GError **error)
{
    if (!loader->heading)
        return fail(error, ERROR_USAGE, "\"%s\" comes before any section; put [gateway] above it",
                    entry->word);
    const ConfigKey *key = find_key(loader->section_type, entry->word);
    if (!key)
        return unknown_key(loader, entry->word, error);

    const ConfigEntry *earlier = g_hash_table_lookup(loader->seen_keys, key->name);
    if (earlier)
        return fail(error, ERROR_USAGE, "\"%s\" is repeated in %s; %s line %u", key->name, loader->title,
                    key->type->is_list ? "add its items, after a comma, to" : "remove this line or",
                    earlier->line);
    g_hash_table_insert(loader->seen_keys, entry->word, entry);
    if (config_value_read(key->type, entry, &loader->context, G_STRUCT_MEMBER_P(loader->target, key->offset),
                          error))
        return true;
    g_prefix_error(error, "%s in %s: ", key->name, loader->title);
    return false;
}

static const ConfigSectionType *find_section_type(const char *name, GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();

    for (const ConfigSectionType *section_type = config_section_types; section_type->name; section_type++) {
        if (strcmp(section_type->name, name) == 0)
            return section_type;
        g_strv_builder_add(builder, section_type->name);
    }
    g_auto(GStrv) names = g_strv_builder_end(builder);
    g_autofree char *advice = spelling_advice(name, (const char *const *)names);
    return fail_null(error, ERROR_USAGE, "unknown section \"%s\"; %s", name, advice);
}

static void *add_section(Config *config, const ConfigSectionType *section_type, const char *name,
                         unsigned line)
{
    ConfigSection *section = g_malloc0(section_type->size);

    *section = (ConfigSection){.name = g_strdup(name), .line = line};
    g_ptr_array_add(*sections_of(config, section_type), section);
    return section;
}

static bool open_section(Loader *loader, ConfigEntry *entry, GError **error)
{
    const ConfigSectionType *section_type = find_section_type(entry->word, error);
    g_autofree char *name = config_syntax_unquote(entry->value);

    if (!section_type)
        return false;
    if (section_type->size && !*name)
        return fail(error, ERROR_USAGE, "this section needs a name, as in [%s bank]", section_type->name);
    if (!section_type->size && *name)
        return fail(error, ERROR_USAGE, "this section takes no name; write [%s]", section_type->name);

    g_free(loader->title);
    loader->title = g_strdup_printf("[%s%s%s]", section_type->name, *name ? " " : "", name);
    g_autofree char *folded = g_utf8_casefold(loader->title, -1);
    const ConfigEntry *earlier = g_hash_table_lookup(loader->titles, folded);
    if (earlier)
        return fail(error, ERROR_USAGE, "%s is repeated; %s the section on line %u", loader->title,
                    section_type->size ? "rename it, or merge it with" : "merge it with", earlier->line);
    g_hash_table_insert(loader->titles, g_steal_pointer(&folded), entry);
    g_hash_table_remove_all(loader->seen_keys);
    loader->heading = entry;
    loader->section_type = section_type;
    loader->target =
        section_type->size ? add_section(loader->config, section_type, name, entry->line) : loader->config;
    if (!section_type->size)
        loader->config->line = entry->line;
    return true;
}

/* Setting a tag's text does not turn the tags on. To forget subject_tag is an error, because the tags would
 * otherwise be missing without any explanation. */
static bool check_tags(const Loader *loader, GError **error)
{
    for (const ConfigKey *key = loader->section_type->keys; key->name; key++) {
        if (key->type == &config_type_tag && g_hash_table_contains(loader->seen_keys, key->name)
            && !g_hash_table_contains(loader->seen_keys, "subject_tag"))
            return fail(error, ERROR_USAGE,
                        "%s has \"%s\", but subject tags are off; add \"subject_tag = yes\"", loader->title,
                        key->name);
    }
    return config_tags_check(&loader->config->tags, loader->seen_keys, error);
}

static bool apply_defaults_and_check(const Loader *loader, GError **error)
{
    for (const ConfigKey *key = loader->section_type->keys; key->name; key++) {
        void *member = G_STRUCT_MEMBER_P(loader->target, key->offset);

        if (g_hash_table_contains(loader->seen_keys, key->name))
            continue;
        if (key->required)
            return fail(error, ERROR_USAGE, "%s does not have the required key \"%s\"; add it", loader->title,
                        key->name);
        if (key->default_value && !key->type->parse(key->default_value, &loader->context, member, error))
            return false;
    }
    if (loader->target == loader->config
        && (!check_tags(loader, error) || !config_alias_domains_finish(loader->config, error)))
        return false;
    if (loader->section_type->check && !loader->section_type->check(loader->target, error))
        return false;
    /* An empty rule would match all mail, and hide the rules after it. */
    return g_hash_table_size(loader->seen_keys) > 0
        || fail(error, ERROR_USAGE, "%s is empty; give it keys, or remove it", loader->title);
}

static bool close_section(const Loader *loader, GError **error)
{
    return !loader->heading || apply_defaults_and_check(loader, error)
        || config_syntax_prefix_location(error, loader->config->path, loader->heading->line);
}

static bool read_entries(Loader *loader, const GPtrArray *entries, GError **error)
{
    const char *path = loader->config->path;

    for (unsigned i = 0; i < entries->len; i++) {
        ConfigEntry *entry = entries->pdata[i];

        if (entry->is_section && !close_section(loader, error))
            return false;
        if (!(entry->is_section ? open_section(loader, entry, error) : read_setting(loader, entry, error)))
            return config_syntax_prefix_location(error, path, entry->line);
    }
    if (!close_section(loader, error))
        return false;
    if (!g_hash_table_contains(loader->titles, "[gateway]"))
        return fail(error, ERROR_USAGE, "%s:1: there is no [gateway] section; add one with local_domains",
                    path);
    return true;
}

static Config *config_new(const char *path)
{
    Config *config = g_new0(Config, 1);

    config->path = g_strdup(path);
    config->hostname = address_normalize_domain(g_get_host_name());
    config->limits = limits_default;
    for (const ConfigSectionType *section_type = config_section_types + 1; section_type->name; section_type++)
        *sections_of(config, section_type) = g_ptr_array_new_with_free_func(g_free);
    return config;
}

static Config *load(const char *path, const ConfigWords *words, bool may_lack_credentials, GError **error)
{
    g_autoptr(GPtrArray) entries = config_syntax_read(path, error);

    if (!entries)
        return NULL;
    g_autoptr(Config) config = config_new(path);
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    g_autofree char *folder = g_path_get_dirname(absolute);
    g_autoptr(GHashTable) titles = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) seen_keys = g_hash_table_new(g_str_hash, g_str_equal);
    Loader loader = {.config = config,
                     .context = {folder, words, may_lack_credentials},
                     .titles = titles,
                     .seen_keys = seen_keys};
    bool loaded = read_entries(&loader, entries, error);

    g_free(loader.title);
    /* The systemd unit sets this variable, so that mail is not handled as root when the policy has no
     * `user`. */
    if (!config->user)
        config->user = g_strdup(g_getenv("SEALGATE_USER"));
    if (loaded)
        config_confine_trial(config);
    return loaded ? g_steal_pointer(&config) : NULL;
}

Config *config_load(const char *path, const ConfigWords *words, GError **error)
{
    return load(path, words, false, error);
}

Config *config_load_without_keys(const char *path, const ConfigWords *words, GError **error)
{
    return load(path, words, true, error);
}

static void clear_members(const ConfigSectionType *section_type, void *section)
{
    for (const ConfigKey *key = section_type->keys; key->name; key++)
        config_value_clear(key->type, G_STRUCT_MEMBER_P(section, key->offset));
}

void config_free(Config *config)
{
    if (!config)
        return;
    for (const ConfigSectionType *section_type = config_section_types + 1; section_type->name;
         section_type++) {
        g_autoptr(GPtrArray) sections = *sections_of(config, section_type);

        for (unsigned i = 0; i < sections->len; i++) {
            ConfigSection *section = sections->pdata[i];

            clear_members(section_type, section);
            g_free(section->name);
        }
    }
    clear_members(config_section_types, config);
    g_free(config->path);
    g_free(config);
}
