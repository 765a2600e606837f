#include "milter/people/people_private.h"

#include "base/address.h"
#include "pki/keyring/entry.h"

#include <string.h>

enum {
    OTHERS_MAX = 256 /* other addresses of one person */
};

void milter_people_add_other(ConfigPerson *person, const char *address)
{
    if (person->addresses->len < person->followed + OTHERS_MAX && !config_person_has(person, address))
        g_ptr_array_add(person->addresses, g_strdup(address));
}

/* Adds the address only if its own way leads to `main`. A table can send it elsewhere. */
static void add_other_if_true(const MilterPeople *people, ConfigPerson *person, const char *address,
                              const char *main)
{
    g_autoptr(ConfigPerson) other = milter_people_way_of(people, address);

    if (!other->is_list && g_str_equal(other->main, main))
        milter_people_add_other(person, address);
}

static void add_others(const MilterPeople *people, ConfigPerson *person)
{
    const GPtrArray *aliases = g_hash_table_lookup(people->aliases_of, person->main);

    for (unsigned i = 0; aliases && i < aliases->len; i++)
        milter_people_add_other(person, aliases->pdata[i]);
    for (char **pair = people->tables.config->alias_domains; pair && *pair; pair++) {
        const char *colon = strchr(*pair, ':');

        for (unsigned i = 0, known = person->addresses->len; i < known; i++) {
            const char *address = person->addresses->pdata[i], *domain = address_domain(address);
            g_autofree char *alias = g_str_equal(domain, colon + 1)
                ? g_strdup_printf("%.*s%.*s", (int)(domain - address), address, (int)(colon - *pair), *pair)
                : NULL;

            if (alias)
                add_other_if_true(people, person, alias, person->main);
        }
    }
}

ConfigPerson *milter_people_find(const MilterPeople *people, const char *address)
{
    ConfigPerson *person = milter_people_way_of(people, address);

    if (!person->is_list)
        add_others(people, person);
    return person;
}

GPtrArray *milter_people_members(const MilterPeople *people, const ConfigPerson *list)
{
    GPtrArray *members = g_ptr_array_new_with_free_func((GDestroyNotify)config_person_free);
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);

    g_hash_table_add(seen, (char *)list->main);
    for (unsigned next = 0; list; list = next < members->len ? members->pdata[next++] : NULL)
        for (char **member = list->members; member && *member; member++)
            if (g_hash_table_add(seen, *member))
                g_ptr_array_add(members, milter_people_find(people, *member));
    return members;
}

/* With a delimiter such as the hyphen, anna-maria@ can be a mailbox beside anna@. A certificate for it shows
 * that. */
static void find_whole_names(MilterPeople *people, const GPtrArray *identities)
{
    for (unsigned i = 0; i < identities->len; i++) {
        for (char **address = ((const PkiEntry *)identities->pdata[i])->addresses; *address; address++) {
            g_autofree char *base = config_without_extension(people->tables.config, *address);

            if (base && (*address)[address_domain(base) - base - 1] != '+')
                g_hash_table_add(people->whole_names, g_strdup(*address));
        }
    }
}

static void index_alias(MilterPeople *people, const char *address)
{
    g_autoptr(ConfigPerson) person = milter_people_way_of(people, address);
    GPtrArray *aliases = g_hash_table_lookup(people->aliases_of, person->main);

    if (person->is_list || person->by_catch_all || g_str_equal(address, person->main))
        return;
    if (!aliases)
        g_hash_table_insert(people->aliases_of, g_strdup(person->main),
                            aliases = g_ptr_array_new_with_free_func(g_free));
    if (aliases->len < OTHERS_MAX)
        g_ptr_array_add(aliases, g_strdup(address));
}

static void index_user(MilterPeople *people, const ConfigUser *user)
{
    g_autofree char *name = address_normalize(user->section.name);
    g_autoptr(ConfigPerson) own = milter_people_way_of(people, name);

    index_alias(people, name);
    for (char **alias = user->aliases; alias && *alias; alias++) {
        g_autoptr(ConfigPerson) other = milter_people_way_of(people, *alias);

        index_alias(people, *alias);
        if (!g_str_equal(other->main, own->main))
            finding_warn(people->warnings, "remove it from the section, or correct the file",
                         "%s:%u: [user %s] has the alias %s, but an aliases file %s%s, and the file counts",
                         people->tables.config->path, user->section.line, user->section.name, *alias,
                         other->is_list ? "makes that a list" : "sends that to ",
                         other->is_list ? "" : other->main);
    }
}

/* A name without a domain stands for an address in each local domain to which it applies. */
static void index_entry(MilterPeople *people, const MilterAlias *entry)
{
    const Config *config = people->tables.config;

    if (strchr(entry->name, '@')) {
        if (entry->name[0] != '@')
            index_alias(people, entry->name);
        return;
    }
    for (char **domain = config->local_domains; *domain; domain++) {
        g_autofree char *address = g_strconcat(entry->name, "@", *domain, NULL);

        if (!address_is_glob(*domain)
            && (config_is_destination(config, *domain) || g_str_equal(config_origin(config), *domain)))
            index_alias(people, address);
    }
}

/* The policy's aliases come first, so that the limit leaves out those of the files. */
static void index_aliases(MilterPeople *people)
{
    const MilterAliasTables *tables = &people->tables;

    for (unsigned i = 0; i < tables->config->user_sections->len; i++)
        index_user(people, tables->config->user_sections->pdata[i]);
    for (unsigned i = 0; i < tables->entries->len; i++)
        index_entry(people, tables->entries->pdata[i]);
}

static bool knows_aliases(const ConfigDirectory *section)
{
    return section->attributes && config_any_matches(section->attributes, "proxyAddresses");
}

MilterPeople *milter_people_new(const Config *config, const GPtrArray *identities,
                                const GPtrArray *directories, GError **error)
{
    g_autoptr(MilterPeople) people = g_atomic_rc_box_new0(MilterPeople);

    people->whole_names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    people->aliases_of =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_ptr_array_unref);
    people->directories = g_ptr_array_new();
    people->warnings = finding_array_new();
    if (!milter_alias_tables_load(&people->tables, config, people->warnings, error))
        return NULL;
    for (unsigned i = 0; i < directories->len; i++)
        if (knows_aliases(config->directory_sections->pdata[i]))
            g_ptr_array_add(people->directories, directories->pdata[i]);
    find_whole_names(people, identities);
    index_aliases(people);
    return g_steal_pointer(&people);
}

static void people_clear(void *data)
{
    MilterPeople *people = data;

    milter_alias_tables_clear(&people->tables);
    g_hash_table_unref(people->whole_names);
    g_hash_table_unref(people->aliases_of);
    g_ptr_array_unref(people->directories);
    g_ptr_array_unref(people->warnings);
}

MilterPeople *milter_people_ref(MilterPeople *people)
{
    return g_atomic_rc_box_acquire(people);
}

void milter_people_unref(MilterPeople *people)
{
    g_atomic_rc_box_release_full(people, people_clear);
}

const ConfigUser *milter_people_user(const MilterPeople *people, const char *address)
{
    const ConfigUser *user = g_hash_table_lookup(people->tables.users, address);
    g_autofree char *name = user ? address_normalize(user->section.name) : NULL;

    return name && g_str_equal(name, address) ? user : NULL;
}

const Config *milter_people_config(const MilterPeople *people)
{
    return people->tables.config;
}

const GPtrArray *milter_people_warnings(const MilterPeople *people)
{
    return people->warnings;
}
