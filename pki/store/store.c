#include "pki/store/store.h"

static void stored_free(void *data)
{
    PkiStored *stored = data;

    g_free(stored->address);
    X509_free(stored->cert);
    g_ptr_array_unref(stored->issuers);
    g_free(stored);
}

const char *pki_stored_origin_name(const PkiStored *stored)
{
    if (stored->origin == PKI_LEARNED)
        return "learned";
    return stored->approved ? "approved" : "imported";
}

GPtrArray *pki_stored_array_new(void)
{
    return g_ptr_array_new_with_free_func(stored_free);
}

PkiStored *pki_stored_add(GPtrArray *array, const char *address, PkiOrigin origin, X509 *cert,
                          const GPtrArray *issuers)
{
    PkiStored stored = {g_strdup(address), origin, cert, pki_certs_new()};

    X509_up_ref(cert);
    pki_certs_add_all(stored.issuers, issuers);
    g_ptr_array_add(array, g_memdup2(&stored, sizeof stored));
    return array->pdata[array->len - 1];
}

static void collect(const PkiStored *stored, void *array)
{
    PkiStored *copy = pki_stored_add(array, stored->address, stored->origin, stored->cert, stored->issuers);

    copy->approved = stored->approved;
    copy->overrules = stored->overrules;
}

GPtrArray *pki_store_find(PkiStore *store, const char *address, GError **error)
{
    g_autoptr(GPtrArray) found = pki_stored_array_new();

    return pki_store_visit(store, address, collect, found, error) ? g_steal_pointer(&found) : NULL;
}

/* It reads the intermediate CAs, because nearly every message that needs the store does the same. */
bool pki_store_probe(PkiStore *store, GError **error)
{
    g_autoptr(GPtrArray) intermediates = pki_store_find(store, "", error);

    return intermediates != NULL;
}
