#include "milter/people/people.h"

#include "base/address.h"
#include "milter/people/alias_tables.h"
#include "pki/keyring/entry.h"
#include "pki/ldap/directory.h"

#include <string.h>

enum {
    STEPS_MAX = 100,  /* on the way from an address to its mailbox */
    OTHERS_MAX = 256, /* other addresses of one person */
};

struct MilterPeople {
    MilterAliasTables tables;
    GHashTable *whole_names; /* addresses that contain a delimiter, but are mailboxes of their own */
    GHashTable *aliases_of;  /* from a main address to a GPtrArray of the tables' addresses that lead to it */
    GPtrArray *directories;  /* of PkiDirectory, borrowed: those that know aliases */
    GPtrArray *warnings;
};

/* The way from an address to its mailbox, so far. */
typedef struct {
    const MilterPeople *people;
    ConfigPerson *person;
    char *address;        /* where the mail is now */
    bool is_past_virtual; /* local(8) does not look at virtual(5) again for its own users */
    bool is_past_local;
    const MilterAlias *last_local; /* the entry of aliases(5) that has led here, or NULL */
} Way;

/* Moves the address to the end of the way. */
static void pass_through(ConfigPerson *person, const char *address)
{
    unsigned index;

    if (g_ptr_array_find_with_equal_func(person->addresses, address, g_str_equal, &index)) {
        if (index == 0 && person->addresses->len == 1)
            return;
        if (index > 0)
            g_ptr_array_remove_index(person->addresses, index);
    }
    g_ptr_array_add(person->addresses, g_strdup(address));
}

/* Takes over `address`. */
static void move_to(Way *way, char *address)
{
    g_free(way->address);
    way->address = address;
    pass_through(way->person, address);
}

static char *base_of(const MilterPeople *people, const char *address)
{
    char *base = config_without_extension(people->tables.config, address);

    if (base
        && (g_hash_table_contains(people->whole_names, address)
            || g_hash_table_contains(people->tables.users, address)))
        g_clear_pointer(&base, g_free);
    return base;
}

static bool has_same_user(const char *a, const char *b)
{
    size_t size = address_domain(a) - a;

    return strncmp(a, b, size) == 0 && !strchr(b + size, '@');
}

/* `key` is the address that the entry is for. */
static void end_at_list(Way *way, const MilterAlias *entry, const char *key)
{
    g_autoptr(GStrvBuilder) members = g_strv_builder_new();

    for (char **target = entry->targets; *target; target++) {
        g_autofree char *member = milter_alias_tables_complete(&way->people->tables, *target, key);

        g_strv_builder_add(members, member);
    }
    way->person->is_list = true;
    way->person->members = g_strv_builder_end(members);
}

/* virtual(5) hands an extension on to its target. */
static char *with_extension(const Way *way, const char *target, const char *base)
{
    const char *extension = way->address + (address_domain(base) - base - 1), *at = strrchr(target, '@');

    return g_strdup_printf("%.*s%.*s%s", (int)(at - target), target,
                           (int)(strrchr(extension, '@') - extension), extension, at);
}

/* Returns false if the table leaves the address as it is. */
static bool follow_table(Way *way, bool local)
{
    const MilterAliasTables *tables = &way->people->tables;
    ConfigPerson *person = way->person;
    g_autofree char *base = config_without_extension(tables->config, way->address);
    MilterAliasMatch match = milter_alias_tables_find(tables, local, way->address, base, way->last_local);
    const char *key = match.ignores_extension ? base : way->address;

    if (!match.entry)
        return false;
    if (match.entry->has_other_targets || g_strv_length(match.entry->targets) != 1) {
        end_at_list(way, match.entry, key);
        move_to(way, g_strdup(key));
        return true;
    }

    const char *written = match.entry->targets[0];
    bool hands_on = match.ignores_extension && !local && (!match.is_catch_all || *written == '@');
    g_autofree char *target = milter_alias_tables_complete(tables, written, key);
    g_autofree char *next = hands_on ? with_extension(way, target, base) : g_strdup(target);
    if (!local && g_str_equal(next, way->address)) {
        way->is_past_virtual = true;
        return false;
    }
    person->is_renamed = person->is_renamed || !has_same_user(way->address, target);
    person->by_catch_all = person->by_catch_all || (match.is_catch_all && !has_same_user(key, target));
    way->is_past_virtual = local && config_is_destination(tables->config, address_domain(target))
        && (has_same_user(key, target) || !milter_alias_tables_has_owner(tables, match.entry));
    way->last_local = way->is_past_virtual ? match.entry : NULL;
    pass_through(person, key);
    /* The other site may not know our delimiter, but the mail is still meant for the target. */
    if (hands_on && !config_is_own(tables->config, target))
        pass_through(person, target);
    move_to(way, g_steal_pointer(&next));
    return true;
}

static bool follow_tables(Way *way)
{
    return (!way->is_past_virtual && follow_table(way, false))
        || (!way->is_past_local && follow_table(way, true));
}

/* Whether the tables deliver mail for `address` to the local mailbox with the name of `mailbox`. */
static bool leads_to_mailbox(const MilterPeople *people, const char *address, const char *mailbox)
{
    g_autoptr(ConfigPerson) person = config_person_new(address);
    Way way = {people, person, g_strdup(address)};
    unsigned steps = 0;

    while (steps < STEPS_MAX && !person->is_list && follow_tables(&way))
        steps++;

    g_autofree char *end = way.address;
    return steps < STEPS_MAX && !person->is_list && has_same_user(end, mailbox)
        && config_is_destination(people->tables.config, address_domain(end));
}

/* People know the mailbox anna@localhost or anna@HOST by its address in a local domain. Returns false if it
 * has none. */
static bool follow_to_local_domain(Way *way, const char *base)
{
    const Config *config = way->people->tables.config;
    const char *mailbox = base ? base : way->address;

    if (config_is_local(config, mailbox) || !config_is_own(config, mailbox))
        return false;
    for (char **domain = config->local_domains; *domain; domain++) {
        g_autofree char *usual =
            g_strdup_printf("%.*s%s", (int)(address_domain(mailbox) - mailbox), mailbox, *domain);

        if (!address_is_glob(*domain) && leads_to_mailbox(way->people, usual, mailbox)) {
            way->person->is_renamed = way->person->is_renamed || base;
            way->is_past_virtual = way->is_past_local = true;
            move_to(way, g_steal_pointer(&usual));
            return true;
        }
    }
    return false;
}

/* Returns false if neither [user] nor alias_domains has the address. They only name a mailbox, and do not
 * deliver. So they never lead back to an address that a table has sent on. */
static bool follow_policy(Way *way, const char *base)
{
    const MilterAliasTables *tables = &way->people->tables;
    const char *key = base ? base : way->address;
    const ConfigUser *user = g_hash_table_lookup(tables->users, key);
    const char *domain = config_domain_behind_alias(tables->config, address_domain(way->address));
    g_autofree char *next = user ? address_normalize(user->section.name) : NULL;

    if (!user && domain)
        next = g_strdup_printf("%.*s%s", (int)(address_domain(way->address) - way->address), way->address,
                               domain);
    if (!next || g_str_equal(next, key) || config_person_has(way->person, next))
        return false;
    way->person->is_renamed = way->person->is_renamed || base;
    /* Postfix has delivered mail for mydestination, whatever the tables say for the main domain. */
    way->is_past_virtual = way->is_past_local =
        !user && tables->config->mydestination && config_is_destination(tables->config, address_domain(key));
    way->last_local = NULL;
    pass_through(way->person, key);
    move_to(way, g_steal_pointer(&next));
    return true;
}

/* Goes on from the person's last address. */
static void follow(const MilterPeople *people, ConfigPerson *person)
{
    Way way = {people, person, g_strdup(person->addresses->pdata[person->addresses->len - 1])};
    g_autofree char *base = NULL;

    for (unsigned steps = 0; !person->is_list; steps++) {
        base = base_of(people, way.address);
        if (steps == STEPS_MAX)
            person->is_list = true; /* a loop: the MTA delivers to nobody */
        else if (!follow_tables(&way) && !follow_policy(&way, base) && !follow_to_local_domain(&way, base))
            break;
        g_clear_pointer(&base, g_free);
    }
    person->delivered = person->addresses->len - 1;
    if (base) {
        person->is_renamed = true;
        g_ptr_array_add(person->addresses, g_steal_pointer(&base));
    }
    person->followed = person->addresses->len;
    person->main = person->addresses->pdata[person->followed - 1];
    g_free(way.address);
}

static ConfigPerson *way_of(const MilterPeople *people, const char *address)
{
    ConfigPerson *person = config_person_new(address);

    follow(people, person);
    return person;
}

static void add_other(ConfigPerson *person, const char *address)
{
    if (person->addresses->len < person->followed + OTHERS_MAX && !config_person_has(person, address))
        g_ptr_array_add(person->addresses, g_strdup(address));
}

/* Adds the address only if its own way leads to `main`. A table can send it elsewhere. */
static void add_other_if_true(const MilterPeople *people, ConfigPerson *person, const char *address,
                              const char *main)
{
    g_autoptr(ConfigPerson) other = way_of(people, address);

    if (!other->is_list && g_str_equal(other->main, main))
        add_other(person, address);
}

static void add_others(const MilterPeople *people, ConfigPerson *person)
{
    const GPtrArray *aliases = g_hash_table_lookup(people->aliases_of, person->main);

    for (unsigned i = 0; aliases && i < aliases->len; i++)
        add_other(person, aliases->pdata[i]);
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
    ConfigPerson *person = way_of(people, address);

    if (!person->is_list)
        add_others(people, person);
    return person;
}

bool milter_people_may_be_in_directory(const MilterPeople *people, const ConfigPerson *person)
{
    for (unsigned i = 0; !person->is_list && *person->main && i < people->directories->len; i++)
        for (unsigned k = person->delivered; k < person->followed; k++)
            if (pki_directory_covers(people->directories->pdata[i], config_person_address(person, k)))
                return true;
    return false;
}

/* A directory for one of our domains must not give its users the keys of another. Changes `addresses`. */
static GStrv drop_uncovered(const MilterPeople *people, const PkiDirectory *directory, GStrv addresses)
{
    char **kept = addresses;

    for (char **address = addresses; *address; address++) {
        if (pki_directory_covers(directory, *address) || !config_is_local(people->tables.config, *address))
            *kept++ = *address;
        else
            g_free(*address);
    }
    *kept = NULL;
    return addresses;
}

/* The addresses of the first entry for the mailbox, with its extension or else without. *index says which of
 * the two it is for. The list is empty if there is no entry. */
static GStrv ask_directories(const MilterPeople *people, const ConfigPerson *person, unsigned *index,
                             bool *is_group, GError **error)
{
    for (*index = person->delivered; *index < person->followed; ++*index) {
        for (unsigned i = 0; i < people->directories->len; i++) {
            GStrv found = pki_directory_find_addresses(
                people->directories->pdata[i], config_person_address(person, *index), is_group, error);

            if (!found)
                error_set_detail(error, ERROR_DETAIL_DIRECTORY);
            if (!found || *found)
                return found ? drop_uncovered(people, people->directories->pdata[i], found) : NULL;
            g_strfreev(found);
        }
    }
    return g_new0(char *, 1);
}

bool milter_people_is_shared(const MilterPeople *people, const char *address, bool *shared, GError **error)
{
    g_autoptr(ConfigPerson) person = way_of(people, address);

    *shared = false;
    for (unsigned i = 0; i < people->directories->len && !*shared; i++)
        for (unsigned k = person->delivered; k < person->followed && !*shared; k++)
            if (!pki_directory_is_shared(people->directories->pdata[i], config_person_address(person, k),
                                         shared, error))
                return fail_as(error, ERROR_DETAIL_DIRECTORY);
    return true;
}

ConfigPerson *milter_people_ask(const MilterPeople *people, const char *address, GError **error)
{
    g_autoptr(ConfigPerson) person = milter_people_find(people, address);
    bool is_group = false;
    unsigned index;

    if (!milter_people_may_be_in_directory(people, person))
        return g_steal_pointer(&person);

    g_auto(GStrv) found = ask_directories(people, person, &index, &is_group, error);
    if (!found || !*found)
        return found ? g_steal_pointer(&person) : NULL;

    g_ptr_array_set_size(person->addresses, (int)index + 1);
    if (!config_person_has(person, found[0])) {
        pass_through(person, found[0]);
        person->delivered = index + 1;
    }
    person->followed = person->addresses->len;
    person->main = person->addresses->pdata[person->followed - 1];
    person->is_list = is_group;
    if (is_group)
        return g_steal_pointer(&person);
    /* The MTA follows its own tables. So an address that these send to somebody else is not this person's. */
    for (char **alias = found; *alias; alias++) {
        g_autoptr(ConfigPerson) other = milter_people_find(people, *alias);

        for (unsigned i = 0; !other->is_list && i < other->addresses->len; i++)
            if (g_strv_contains((const char *const *)found, other->main))
                add_other(person, config_person_address(other, i));
    }
    return g_steal_pointer(&person);
}

ConfigPerson *milter_people_ask_owner(const MilterPeople *people, const char *address, GError **error)
{
    g_autoptr(ConfigPerson) known = milter_people_find(people, address);
    g_autoptr(ConfigPerson) person = milter_people_ask(people, address, error);

    for (unsigned i = person ? person->addresses->len : 0; i-- > 0;) {
        bool shared = false;

        if (!config_person_has(known, config_person_address(person, i))
            && !milter_people_is_shared(people, config_person_address(person, i), &shared, error))
            return NULL;
        if (shared && i < person->followed) {
            known->is_list = person->is_list;
            return g_steal_pointer(&known);
        }
        if (shared)
            g_ptr_array_remove_index(person->addresses, i);
    }
    return g_steal_pointer(&person);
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
 * that.
 */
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
    g_autoptr(ConfigPerson) person = way_of(people, address);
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
    g_autoptr(ConfigPerson) own = way_of(people, name);

    index_alias(people, name);
    for (char **alias = user->aliases; alias && *alias; alias++) {
        g_autoptr(ConfigPerson) other = way_of(people, *alias);

        index_alias(people, *alias);
        if (!g_str_equal(other->main, own->main))
            finding_warn(people->warnings, "remove it from the section, or correct the file",
                         "%s:%u: [user %s] has the alias %s, but an aliases file %s%s, and the file counts",
                         people->tables.config->path, user->section.line, user->section.name, *alias,
                         other->is_list ? "makes that a list" : "sends that to ",
                         other->is_list ? "" : other->main);
    }
}

/* The policy's aliases come first, so that the limit leaves out those of the files. */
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
