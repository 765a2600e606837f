/* Follows an address through the alias tables and the policy to its mailbox, as Postfix would deliver it. */
#include "milter/people/people_private.h"

#include "base/address.h"

#include <string.h>

enum {
    STEPS_MAX = 100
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

void milter_people_pass_through(ConfigPerson *person, const char *address)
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
    milter_people_pass_through(way->person, address);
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
    milter_people_pass_through(person, key);
    /* The other site may not know our delimiter, but the mail is still meant for the target. */
    if (hands_on && !config_is_own(tables->config, target))
        milter_people_pass_through(person, target);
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
    milter_people_pass_through(way->person, key);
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

ConfigPerson *milter_people_way_of(const MilterPeople *people, const char *address)
{
    ConfigPerson *person = config_person_new(address);

    follow(people, person);
    return person;
}
