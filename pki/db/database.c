#include "pki/db/database.h"

#include "pki/db/sql.h"

void pki_store_free(PkiStore *store)
{
    if (!store)
        return;
    store->driver->clear(store);
    g_free(store->name);
    g_free(store);
}

const char *pki_store_name(const PkiStore *store)
{
    return store->name;
}
