#include "milter/admin/store_loss.h"

#include "milter/gateway/gateway.h"
#include "pki/db/presence.h"

bool admin_store_accept_loss(const char *policy_path, char **name, bool *was_lost, GError **error)
{
    g_autoptr(Config) config = milter_policy_load_without_keys(policy_path, error);
    g_autoptr(PkiStore) store = config ? milter_store_load(config, error) : NULL;

    if (!store)
        return false;
    *name = g_strdup(pki_store_name(store));
    *was_lost = pki_store_has_vanished(store, NULL);
    return *was_lost ? pki_store_accept_loss(store, error) : pki_store_probe(store, error);
}
