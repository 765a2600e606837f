/* The value types and checks for the keys that say which addresses belong to one person. */
#include "base/address.h"
#include "base/text.h"
#include "config/schema.h"

#include <string.h>

#define DELIMITERS "+-=._#$&~^/"

static bool parse_delimiters(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                             GError **error)
{
    bool is_none = g_ascii_strcasecmp(text, "none") == 0;

    if (!is_none && text[strspn(text, DELIMITERS)])
        return fail(error, ERROR_USAGE,
                    "\"%s\" is not a delimiter; write \"none\", or one or more of the characters %s, with "
                    "nothing between them",
                    text, DELIMITERS);
    *(char **)member = g_strdup(is_none ? "" : text);
    return true;
}

static bool parse_mailbox(const char *text, const ConfigContext *context, void *member, GError **error)
{
    if (address_is_glob(text) || !strchr(text, '@') || text[0] == '@')
        return fail(error, ERROR_USAGE,
                    "\"%s\" is not one address; write it in full and without wildcards, as in anna@a.example",
                    text);
    return config_type_addresses.parse(text, context, member, error);
}

static bool parse_alias_domain(const char *text, const ConfigContext *context, void *member, GError **error)
{
    g_auto(GStrv) sides = g_strsplit(text, ":", -1);
    g_autofree char *alias = NULL, *domain = NULL;

    if (g_strv_length(sides) != 2 || address_is_glob(text))
        return fail(error, ERROR_USAGE,
                    "\"%s\" is not a pair of domains; write ALIAS:DOMAIN without wildcards, as in "
                    "a-eu.example:a.example",
                    text);
    if (!config_type_domains.parse(sides[0], context, &alias, error)
        || !config_type_domains.parse(sides[1], context, &domain, error))
        return false;
    *(char **)member = g_strconcat(alias, ":", domain, NULL);
    return true;
}

const char *config_table_file(const char *table)
{
    static TextPattern has_text = {"^(proxy:)?(hash|btree|lmdb|cdb|s?dbm|texthash):."};

    if (!text_has_pattern(table, &has_text))
        return NULL;
    return strchr(table + (g_str_has_prefix(table, "proxy:") ? strlen("proxy:") : 0), ':') + 1;
}

/* It also takes a table as main.cf names it, or its index file, and gives the path of its text file. */
static bool parse_table(const char *text, const ConfigContext *context, void *member, GError **error)
{
    static TextPattern has_type = {"^[a-z][a-z0-9_]*:"}, has_second = {"\\s([a-z]+:|[/$])"},
                       is_index = {"[^/]\\.(db|lmdb|cdb)$"};
    const char *file = config_table_file(text);

    if (text_has_pattern(text, &has_type) && !file)
        return fail(
            error, ERROR_USAGE,
            "sealgate cannot read the table \"%s\"; it reads only text files in the format of virtual(5) "
            "or aliases(5), so export the table to such a file, or use [directory] for LDAP",
            text);
    if (text_has_pattern(text, &has_second))
        return fail(error, ERROR_USAGE, "\"%s\" names several files; put commas between them", text);

    g_autofree char *path = g_strdup(file ? file : text);
    if (text_has_pattern(path, &is_index) && !file)
        *strrchr(path, '.') = '\0';
    return config_type_path.parse(path, context, member, error);
}

const char *config_domain_behind_alias(const Config *config, const char *domain)
{
    size_t size = strlen(domain);

    for (char **pair = config->alias_domains; pair && *pair; pair++)
        if (strncmp(*pair, domain, size) == 0 && (*pair)[size] == ':')
            return *pair + size + 1;
    return NULL;
}

const char *config_origin(const Config *config)
{
    return config->myorigin ? config->myorigin : config->local_domains[0];
}

bool config_is_destination(const Config *config, const char *domain)
{
    return config->mydestination ? config_any_matches(config->mydestination, domain)
                                 : text_matches(config->local_domains[0], domain);
}

bool config_is_own(const Config *config, const char *address)
{
    return config_is_local(config, address)
        || (config->mydestination && config_is_destination(config, address_domain(address)));
}

/* We do not know another site's delimiters. A plus is nearly always one, but anna-maria@ is often a mailbox
 * of its own. */
char *config_without_extension(const Config *config, const char *address)
{
    const char *own = config->recipient_delimiter;

    if (!strchr(address, '+') && !strpbrk(address, own))
        return NULL;
    return address_without_extension(address, config_is_own(config, address) ? own : "+");
}

bool config_alias_domains_finish(Config *config, GError **error)
{
    g_autoptr(GStrvBuilder) local = g_strv_builder_new();

    g_strv_builder_addv(local, (const char **)config->local_domains);
    for (char **pair = config->alias_domains; pair && *pair; pair++) {
        g_auto(GStrv) sides = g_strsplit(*pair, ":", 2);

        if (!g_str_equal(config_domain_behind_alias(config, sides[0]), sides[1]))
            return fail(error, ERROR_USAGE, "alias_domains makes %s an alias of two domains; remove one",
                        sides[0]);
        if (config_domain_behind_alias(config, sides[1]))
            return fail(
                error, ERROR_USAGE,
                "alias_domains has %s on both sides of a colon; write the main domain after each colon",
                sides[1]);
        if (config_any_matches(config->local_domains, sides[1])
            && !config_any_matches(config->local_domains, sides[0]))
            g_strv_builder_add(local, sides[0]);
    }
    g_strfreev(config->local_domains);
    config->local_domains = g_strv_builder_end(local);
    return true;
}

bool config_user_check(const void *section, GError **error)
{
    const char *name = ((const ConfigUser *)section)->section.name;
    g_autofree char *address = NULL;

    if (parse_mailbox(name, NULL, &address, error))
        return true;
    g_prefix_error(error, "the name of [user %s] must be the user's main address: ", name);
    return false;
}

const ConfigType config_type_delimiters = {parse_delimiters, .owns_text = true};
const ConfigType config_type_alias_domains = {parse_alias_domain, .is_list = true};
const ConfigType config_type_mailbox = {parse_mailbox, .owns_text = true};
const ConfigType config_type_mailboxes = {parse_mailbox, .is_list = true};
const ConfigType config_type_tables = {parse_table, .is_list = true, .is_free_text = true};
