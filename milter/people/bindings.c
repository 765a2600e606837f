#include "milter/people/bindings.h"

#include "base/address.h"

bool milter_binding_is_for_domain(const PkiEntry *entry)
{
    for (char **address = entry->addresses; *address; address++)
        if (address_is_glob(*address))
            return true;
    return false;
}

const char *milter_binding_named_address(const ConfigPerson *person, X509 *cert)
{
    g_auto(GStrv) named = pki_cert_addresses(cert);

    for (unsigned i = 0; i < person->addresses->len; i++)
        if (g_strv_contains((const char *const *)named, config_person_address(person, i)))
            return config_person_address(person, i);
    return NULL;
}

static bool names_only_others(const PkiEntry *entry, const ConfigPerson *person)
{
    g_auto(GStrv) named = pki_cert_addresses(entry->cert);

    return *named && !milter_binding_named_address(person, entry->cert);
}

static bool is_a_members(const PkiEntry *peer, const ConfigPerson *person)
{
    return person->is_list && !milter_binding_is_for_domain(peer) && names_only_others(peer, person);
}

bool milter_binding_encrypts_for(const Config *config, const PkiEntry *peer, const ConfigPerson *person,
                                 unsigned index)
{
    const char *address = config_person_address(person, index);
    bool is_forward = config_is_own(config, address) != config_is_own(config, person->main);

    if (is_a_members(peer, person))
        return false;
    /* A forward to another site does not lend that site our domain's certificate, nor a user's for other
     * mail. */
    if (index < person->followed)
        return !is_forward || g_strv_contains((const char *const *)peer->addresses, address);
    return !is_forward && config_person_is_named_at(person, index, peer->addresses);
}

bool milter_binding_signs_for(const Config *config, const PkiEntry *peer, const ConfigPerson *person)
{
    if (is_a_members(peer, person))
        return false;
    if (!config_is_local(config, config_person_address(person, 0)))
        return true;

    g_auto(GStrv) named = pki_cert_addresses(peer->cert);
    for (char **address = named; *address; address++)
        if (config_is_local(config, *address))
            return true;
    return !*named;
}

/* Leaves out the list's own addresses. An address counts as a person's if a directory does not answer. */
static bool has_a_persons_address(const MilterPeople *people, const ConfigPerson *list,
                                  char *const *addresses)
{
    for (; *addresses; addresses++) {
        if (address_is_glob(*addresses) || config_person_has(list, *addresses))
            continue;

        g_autoptr(ConfigPerson) owner = milter_people_ask(people, *addresses, NULL);
        if (!owner || !owner->is_list)
            return true;
    }
    return false;
}

bool milter_binding_decrypts_for(const MilterPeople *people, const PkiEntry *identity,
                                 const ConfigPerson *person, unsigned index)
{
    if (!config_person_is_named_at(person, index, identity->addresses))
        return false;
    if (!person->is_list || milter_binding_is_for_domain(identity))
        return true;

    g_auto(GStrv) named = pki_cert_addresses(identity->cert);
    return !has_a_persons_address(people, person, identity->addresses)
        && !has_a_persons_address(people, person, named);
}
