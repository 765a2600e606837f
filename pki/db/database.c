#include "pki/db/database.h"

#include "pki/db/presence.h"

bool pki_database_run(PkiStore *store, PkiAccess access, PkiTransaction *transaction, void *data,
                      GError **error)
{
    if (!store->driver->run(store, access, transaction, data, error))
        return false;
    if (access >= PKI_WRITE)
        pki_store_try_to_record(store);
    return true;
}

void pki_store_free(PkiStore *store)
{
    if (!store)
        return;
    store->driver->clear(store);
    g_free(store->name);
    g_strfreev(store->files);
    g_free(store->record_path);
    g_free(store);
}

const char *pki_store_name(const PkiStore *store)
{
    return store->name;
}

char *const *pki_store_files(const PkiStore *store)
{
    return store->files;
}
