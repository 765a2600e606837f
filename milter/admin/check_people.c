#include "milter/admin/check_people.h"

#include "base/address.h"
#include "milter/people/bindings.h"
#include "milter/people/logins.h"

static void check_peer(const MilterGateway *gateway, const PkiEntry *peer, const char *address,
                       GPtrArray *findings)
{
    g_autoptr(ConfigPerson) person = milter_people_find(gateway->people, address);
    g_autofree char *label = pki_cert_label(peer->cert);

    if (!milter_binding_encrypts_for(gateway->config, peer, person, 0))
        finding_warn(findings,
                     "remove the list's address from the [peer] section; the gate encrypts for each member",
                     "%s: the certificate of %s is not used for the list %s, because the other members could "
                     "not read the mail",
                     peer->path, label, address);
    else if (!milter_binding_signs_for(gateway->config, peer, person))
        finding_warn(findings,
                     "if the address is an alias or a list, remove it from the [peer] section, and set "
                     "\"aliases\" and \"gate\" in [gateway]",
                     "%s: the certificate of %s is an outsider's, but is bound to our own address %s, so "
                     "only that outsider can read mail that is encrypted for this address",
                     peer->path, label, address);
}

static void check_list_key(const MilterGateway *gateway, const PkiEntry *identity, const ConfigPerson *person,
                           GPtrArray *findings)
{
    if (!milter_binding_decrypts_for(gateway->people, identity, person, 0))
        finding_warn(findings, "give the list a key of its own",
                     "%s: this key does not decrypt for the list %s, because it is also a person's key",
                     identity->path, config_person_address(person, 0));
}

/* `owners` maps a name to the first address that its login owns. */
static void check_namesake(const MilterGateway *gateway, const ConfigPerson *person, GHashTable *owners,
                           GPtrArray *findings)
{
    const char *address = config_person_address(person, 0);
    g_autofree char *name = g_strndup(address, address_domain(address) - address - 1);

    if (!config_is_local(gateway->config, address) || !milter_login_is_owner(gateway->people, name, address))
        return;

    const char *first = g_hash_table_lookup(owners, name);
    g_autoptr(ConfigPerson) other = first ? milter_people_find(gateway->people, first) : NULL;
    if (!other)
        g_hash_table_insert(owners, g_steal_pointer(&name), g_strdup(address));
    else if (!g_str_equal(other->main, person->main))
        finding_warn(findings,
                     "if they are one person, say so with \"alias_domains\" or a [user] section; if not, "
                     "give the one outside the first local domain a [user] section with \"logins\"",
                     "%s: the login \"%s\" may sign as %s and as %s, which have different keys",
                     gateway->config->path, name, first, address);
}

void admin_check_people(const MilterGateway *gateway, const GPtrArray *identities, GPtrArray *findings)
{
    const GPtrArray *peers = pki_address_index_all(pki_keyring_peers(gateway->keyring));
    g_autoptr(GHashTable) owners = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);

    for (unsigned i = 0; i < peers->len; i++)
        for (char **address = ((const PkiEntry *)peers->pdata[i])->addresses; *address; address++)
            if (!address_is_glob(*address))
                check_peer(gateway, peers->pdata[i], *address, findings);
    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];
        bool is_new = true; /* a certificate with both addresses shows that they are one person */

        for (char **address = identity->addresses; *address; address++) {
            g_autoptr(ConfigPerson) person =
                address_is_glob(*address) ? NULL : milter_people_find(gateway->people, *address);

            if (person)
                check_list_key(gateway, identity, person, findings);
            if (person && g_hash_table_add(seen, *address) && is_new)
                check_namesake(gateway, person, owners, findings);
            is_new = false;
        }
    }
}
