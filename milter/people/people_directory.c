/* Adds what the directories know about a person. */
#include "milter/people/people_private.h"

#include "pki/ldap/directory.h"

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
    g_autoptr(ConfigPerson) person = milter_people_way_of(people, address);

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
        milter_people_pass_through(person, found[0]);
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
                milter_people_add_other(person, config_person_address(other, i));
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
