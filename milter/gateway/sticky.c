#include "milter/gateway/sticky.h"

#include "milter/gateway/cert_lookup.h"
#include "pki/store/encrypted_to.h"

static bool find_record(const MilterPlan *plan, const ConfigPerson *person, int64_t *since, GError **error)
{
    for (unsigned i = 0; i < person->addresses->len && !*since; i++)
        if (!pki_store_encrypted_since(plan->gateway->store, config_person_address(person, i), since, error))
            return false;
    return true;
}

/* Looks under all the person's addresses, because the aliases may have changed since the record was made. A
 * directory is asked for further addresses only if the known ones have no record. */
static bool find_record_of(const MilterPlan *plan, const char *address, int64_t *since, GError **error)
{
    const ConfigPerson *known = milter_lookup_known_person(plan, address);

    if (!find_record(plan, known, since, error))
        return false;

    const ConfigPerson *asked = *since ? known : milter_lookup_person(plan, address, error);
    return asked && (asked == known || find_record(plan, asked, since, error));
}

/* Without a gate, the members of a list all get the list's copy. */
static bool find_record_of_member(const MilterPlan *plan, MilterRecipientPlan *recipient, GError **error)
{
    const ConfigPerson *list = milter_lookup_known_person(plan, recipient->address);

    if (recipient->sticky_since || !list->is_list || plan->gateway->config->gate.host)
        return true;

    g_autoptr(GPtrArray) members = milter_people_members(plan->gateway->people, list);
    for (unsigned i = 0; i < members->len; i++)
        if (!find_record(plan, members->pdata[i], &recipient->sticky_since, error))
            return false;
    recipient->has_rule_of_member |= recipient->sticky_since != 0;
    return true;
}

/* The rule and the certificate may be those of another address, such as an alias or a route. The record of
 * either address is enough. */
bool milter_sticky_resolve(const MilterPlan *plan, MilterRecipientPlan *recipient, ConfigDemand *demand,
                           GError **error)
{
    const char *addresses[] = {recipient->address, recipient->path->address, recipient->path->origin};

    if (*demand != CONFIG_STICKY)
        return true;
    for (size_t i = 0; i < G_N_ELEMENTS(addresses) && !recipient->sticky_since; i++)
        if (addresses[i] && (i == 0 || g_strcmp0(addresses[i], addresses[0]) != 0)
            && !find_record_of(plan, addresses[i], &recipient->sticky_since, error))
            return false;
    if (!find_record_of_member(plan, recipient, error))
        return false;
    *demand = recipient->sticky_since ? CONFIG_REQUIRED : CONFIG_IF_POSSIBLE;
    return true;
}

bool milter_sticky_is_used(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++)
        if (((const ConfigRule *)config->rules->pdata[i])->encrypt == CONFIG_STICKY)
            return true;
    return false;
}
