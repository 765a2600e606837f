#include "milter/inbound/own_keys.h"

#include "milter/gateway/cert_lookup.h"
#include "milter/people/bindings.h"

void milter_own_keys_clear(MilterOwnKeys *keys)
{
    g_clear_pointer(&keys->identities, g_ptr_array_unref);
    g_clear_pointer(&keys->secrets, g_ptr_array_unref);
}

bool milter_own_keys_find(const MilterPlan *plan, const ConfigPerson *person, MilterOwnKeys *keys,
                          GError **error)
{
    const MilterGateway *gateway = plan->gateway;

    *keys = (MilterOwnKeys){g_ptr_array_new(), g_ptr_array_new()};
    if (plan->only_identities) {
        g_ptr_array_extend(keys->identities, (GPtrArray *)plan->only_identities, NULL, NULL);
        return true;
    }
    for (unsigned i = 0; i < gateway->secrets->len; i++) {
        MilterSecret *secret = gateway->secrets->pdata[i];

        if (config_person_is_named(person, secret->section->addresses))
            g_ptr_array_add(keys->secrets, secret);
    }
    for (unsigned i = 0; i < person->addresses->len; i++) {
        const GPtrArray *found = milter_lookup_identities(plan, config_person_address(person, i), error);

        if (!found)
            return false;
        for (unsigned k = 0; k < found->len; k++)
            if (!g_ptr_array_find(keys->identities, found->pdata[k], NULL)
                && milter_binding_decrypts_for(gateway->people, found->pdata[k], person, i))
                g_ptr_array_add(keys->identities, found->pdata[k]);
    }
    return true;
}
