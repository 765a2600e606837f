#include "milter/people/alias_tables.h"

#include "base/address.h"
#include "base/text.h"

#include <string.h>

static bool add_user_address(MilterAliasTables *tables, const ConfigUser *user, const char *address,
                             GError **error)
{
    const ConfigUser *other = g_hash_table_lookup(tables->users, address);

    if (other && other != user)
        return fail(error, ERROR_USAGE,
                    "%s:%u: [user %s] has the address %s, and so has [user %s] on line %u; an address can "
                    "belong to only one user",
                    tables->config->path, user->section.line, user->section.name, address,
                    other->section.name, other->section.line);
    g_hash_table_insert(tables->users, g_strdup(address), (void *)user);
    return true;
}

static bool add_user(MilterAliasTables *tables, const ConfigUser *user, GError **error)
{
    g_autofree char *main = address_normalize(user->section.name);
    bool added = add_user_address(tables, user, main, error);

    for (char **alias = user->aliases; added && alias && *alias; alias++)
        added = add_user_address(tables, user, *alias, error);
    return added;
}

bool milter_alias_tables_load(MilterAliasTables *tables, const Config *config, GPtrArray *findings,
                              GError **error)
{
    *tables = (MilterAliasTables){
        config,
        config->aliases ? milter_aliases_read(config->aliases, findings, error) : g_ptr_array_new(),
        g_hash_table_new(g_str_hash, g_str_equal),
        g_hash_table_new(g_str_hash, g_str_equal),
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
    if (!tables->entries)
        return false;
    for (unsigned i = 0; i < tables->entries->len; i++) {
        MilterAlias *entry = tables->entries->pdata[i];
        GHashTable *table = entry->is_local_alias ? tables->local : tables->virtual;

        if (!g_hash_table_contains(table, entry->name))
            g_hash_table_insert(table, entry->name, entry);
    }
    for (unsigned i = 0; i < config->user_sections->len; i++)
        if (!add_user(tables, config->user_sections->pdata[i], error))
            return false;
    return true;
}

void milter_alias_tables_clear(MilterAliasTables *tables)
{
    g_hash_table_unref(tables->users);
    g_hash_table_unref(tables->local);
    g_hash_table_unref(tables->virtual);
    g_clear_pointer(&tables->entries, g_ptr_array_unref);
}

static char *user_of(const char *address)
{
    const char *at = strrchr(address, '@');

    return at ? g_strndup(address, at - address) : g_strdup(address);
}

/* Postfix applies a name without a domain to $mydestination, and in virtual(5) to $myorigin too. */
static const MilterAlias *find_bare(const MilterAliasTables *tables, GHashTable *table, const char *address,
                                    bool has_extension)
{
    static char *none[] = {NULL};
    static const MilterAlias unknown = {.targets = none, .has_other_targets = true};
    const Config *config = tables->config;
    const char *domain = address_domain(address);
    g_autofree char *user = user_of(address);
    const MilterAlias *entry = g_hash_table_lookup(table, user);

    if (!entry || config_is_destination(config, domain)
        || (table == tables->virtual && text_matches(config_origin(config), domain)))
        return entry;
    if (config->mydestination || !config_is_local(config, address)
        || config_domain_behind_alias(config, domain))
        return NULL;
    /* The policy does not say whether the entry applies in this local domain. So it counts only as a list,
     * which gives nobody a key. Without it, an extension or a catch-all would lead to somebody else. */
    if (entry->has_other_targets || g_strv_length(entry->targets) != 1)
        return entry;
    return has_extension || g_hash_table_contains(table, domain - 1) ? &unknown : NULL;
}

MilterAliasMatch milter_alias_tables_find(const MilterAliasTables *tables, bool local, const char *address,
                                          const char *base, const MilterAlias *skipped)
{
    GHashTable *table = local ? tables->local : tables->virtual;
    const char *at = strrchr(address, '@');
    const MilterAlias *entry;

    if (!at || g_hash_table_size(table) == 0)
        return (MilterAliasMatch){0};
    if ((entry = g_hash_table_lookup(table, address)))
        return (MilterAliasMatch){entry};
    if (base && (entry = g_hash_table_lookup(table, base)))
        return (MilterAliasMatch){entry, true};
    if ((entry = find_bare(tables, table, address, base != NULL)) && entry != skipped)
        return (MilterAliasMatch){entry};
    if (base && (entry = find_bare(tables, table, base, false)) && entry != skipped)
        return (MilterAliasMatch){entry, true};
    entry = g_hash_table_lookup(table, at);
    return (MilterAliasMatch){entry, entry && base, entry != NULL};
}

bool milter_alias_tables_has_owner(const MilterAliasTables *tables, const MilterAlias *entry)
{
    g_autofree char *owner = g_strconcat("owner-", entry->name, NULL);

    return g_hash_table_contains(tables->local, owner);
}

char *milter_alias_tables_complete(const MilterAliasTables *tables, const char *target, const char *address)
{
    const char *origin = config_origin(tables->config);
    g_autofree char *user = user_of(address);

    if (target[0] == '@')
        return g_strconcat(user, target, NULL);
    if (strchr(target, '@'))
        return g_strdup(target);
    return g_strconcat(target, "@",
                       address_is_glob(origin) && *address_domain(address) ? address_domain(address) : origin,
                       NULL);
}
