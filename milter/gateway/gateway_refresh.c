/* Makes a gateway with the same policy, after its key files or aliases files have changed. */
#include "milter/gateway/gateway_private.h"

#include "base/budget.h"

static gboolean is_in_folder(void *path, G_GNUC_UNUSED void *same, void *folder)
{
    return g_str_has_prefix(path, folder);
}

/* If one CRL file cannot be used, all the old ones stay. */
static void refresh_crls(MilterGateway *gateway, const MilterGateway *old, GHashTable *changed,
                         GPtrArray *problems)
{
    char *folder = gateway->config->crls;
    g_autoptr(GError) error = NULL;

    if (!old->revocation)
        return;
    if (old->crls_are_outdated || (folder && g_hash_table_find(changed, is_in_folder, folder))) {
        gateway->revocation = pki_revocation_copy(old->revocation, false);
        gateway->crls_are_outdated = !milter_gateway_add_crl_files(gateway, gateway->revocation, &error);
        if (!error)
            return;
        g_ptr_array_add(problems, g_strdup_printf("%s; the old CRL files stay in use", error->message));
        pki_revocation_free(gateway->revocation);
    }
    gateway->revocation = pki_revocation_copy(old->revocation, true);
}

static void refresh_people(MilterGateway *gateway, const MilterGateway *old, GPtrArray *problems)
{
    g_autoptr(GError) error = NULL;

    gateway->aliases_are_outdated = !milter_gateway_load_people(gateway, &error);
    if (!error)
        return;
    gateway->people = milter_people_ref(old->people);
    g_ptr_array_add(problems,
                    g_strdup_printf("%s; the old aliases stay in use, but mail that would be decrypted "
                                    "through an alias is deferred",
                                    error->message));
}

static void copy_rules(MilterGateway *gateway, const MilterGateway *old)
{
    const GPtrArray *rules = gateway->config->rules;

    for (unsigned i = 0; i < rules->len; i++)
        g_hash_table_insert(
            gateway->resolved_rules, rules->pdata[i],
            milter_resolved_rule_copy(g_hash_table_lookup(old->resolved_rules, rules->pdata[i]),
                                      pki_keyring_trust(gateway->keyring)));
}

MilterGateway *milter_gateway_refresh(MilterGateway *old, GHashTable *changed, GPtrArray *problems)
{
    g_autoptr(MilterGateway) gateway = g_atomic_rc_box_dup(sizeof *old, old);
    g_autoptr(GError) error = NULL;
    g_auto(Budget) budget;

    budget_open(&budget, &old->config->limits, 0);
    g_atomic_int_inc(gateway->sharers);
    gateway->identities = NULL;
    gateway->people = NULL;
    refresh_crls(gateway, old, changed, problems);

    pki_file_cache_begin_pass(gateway->key_files, changed);
    bool has_keys =
        milter_gateway_begin_keyring(gateway, &error) && milter_gateway_finish_keyring(gateway, &error);
    pki_file_cache_end_pass(gateway->key_files, problems);
    if (!has_keys) {
        g_ptr_array_add(problems, g_strdup_printf("%s; all the old files stay in use", error->message));
        return milter_gateway_ref(old);
    }
    pki_keyring_share_chain_cache(gateway->keyring, old->keyring);
    copy_rules(gateway, old);
    refresh_people(gateway, old, problems);
    return g_steal_pointer(&gateway);
}
