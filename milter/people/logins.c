#include "milter/people/logins.h"

#include "base/address.h"

#include <string.h>

/* Windows writes a login as DOMAIN\name. */
static const char *without_windows_domain(const char *login)
{
    const char *backslash = strchr(login, '\\');

    return backslash ? backslash + 1 : login;
}

bool milter_login_is_listed(char *const *globs, const char *login)
{
    g_autofree char *name = address_normalize(without_windows_domain(login));

    for (; globs && *globs; globs++)
        if (text_matches(*globs, login) || text_matches(*globs, name))
            return true;
    return false;
}

typedef struct {
    const MilterPeople *people;
    const char *login;
    const char *name; /* normalised, and without a Windows domain */
    const ConfigPerson *person;
} Claim;

/* Whether the owner of one of the person's addresses may use the first. That is so on the mail's way. Any
 * other address must be another spelling of the mailbox: bob@ may lead to anna@ only because Bob is on
 * holiday. And whoever reads a catch-all does not own all the addresses that it takes. */
static bool speaks_for_person(const Claim *claim, unsigned index)
{
    if (index > 0 && claim->person->by_catch_all)
        return false;
    if (index < claim->person->followed)
        return true;

    g_autoptr(ConfigPerson) other =
        milter_people_find(claim->people, config_person_address(claim->person, index));
    return !other->is_renamed;
}

/* "anna" stands for anna@ in every local domain. Two people can have that name. So outside the first domain,
 * a [user] section with `logins` replaces it. */
static bool is_named_after(const Claim *claim, const char *address, const ConfigUser *user)
{
    const Config *config = milter_people_config(claim->people);
    const char *domain = address_domain(address);
    size_t size = strlen(claim->name);

    if (strchr(claim->name, '@'))
        return g_str_equal(claim->name, address);
    return address + size + 1 == domain && strncmp(claim->name, address, size) == 0
        && config_is_local(config, address)
        && (!user || !user->logins || text_matches(config->local_domains[0], domain));
}

/* "anna" in a list also takes the login anna@DOMAIN, in the domain of the address. */
static bool is_listed_for(const Claim *claim, char *const *globs, const char *address)
{
    const char *domain = address_domain(claim->name);

    if (milter_login_is_listed(globs, claim->login))
        return true;
    if (!globs || !*domain || !g_str_equal(domain, address_domain(address)))
        return false;

    g_autofree char *user = g_strndup(claim->name, domain - claim->name - 1);
    return config_any_matches(globs, user);
}

static bool is_justified(const Claim *claim, char *const *also)
{
    for (unsigned i = 0; i < claim->person->addresses->len; i++) {
        const char *address = config_person_address(claim->person, i);
        const ConfigUser *user = milter_people_user(claim->people, address);

        if ((is_named_after(claim, address, user) || is_listed_for(claim, also, address)
             || (user && is_listed_for(claim, user->logins, address)))
            && speaks_for_person(claim, i))
            return true;
    }
    return false;
}

bool milter_login_is_owner(const MilterPeople *people, const char *login, const char *address)
{
    g_autofree char *name = address_normalize(without_windows_domain(login));
    g_autoptr(ConfigPerson) known = milter_people_find(people, address);

    return is_justified(&(Claim){people, login, name, known}, NULL);
}

bool milter_login_owns(const MilterPeople *people, const char *login, const char *address, char *const *also,
                       bool *owns, GError **error)
{
    g_autofree char *name = address_normalize(without_windows_domain(login));
    g_autoptr(ConfigPerson) known = milter_people_find(people, address);

    *owns = is_justified(&(Claim){people, login, name, known}, also);
    if ((*owns && !config_person_has_extension(known)) || !milter_people_may_be_in_directory(people, known))
        return true;

    g_autoptr(ConfigPerson) asked = milter_people_ask_owner(people, address, error);
    *owns = asked && is_justified(&(Claim){people, login, name, asked}, also);
    return asked != NULL;
}
