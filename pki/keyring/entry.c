#include "pki/keyring/entry.h"

PkiEntry *pki_entry_new(X509 *cert, GStrv addresses, const char *path)
{
    PkiEntry *entry = g_atomic_rc_box_new(PkiEntry);

    X509_up_ref(cert);
    *entry = (PkiEntry){cert, .addresses = addresses, .path = g_strdup(path),
                        .not_before = pki_cert_not_before(cert)};
    return entry;
}

PkiEntry *pki_entry_ref(PkiEntry *entry)
{
    return g_atomic_rc_box_acquire(entry);
}

static void clear(void *data)
{
    PkiEntry *entry = data;

    X509_free(entry->cert);
    pki_private_key_unref(entry->key);
    g_strfreev(entry->addresses);
    g_strfreev(entry->logins);
    g_free(entry->path);
    g_clear_pointer(&entry->issuers, g_ptr_array_unref);
}

void pki_entry_unref(PkiEntry *entry)
{
    if (entry)
        g_atomic_rc_box_release_full(entry, clear);
}

GPtrArray *pki_entries_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)pki_entry_unref);
}

GPtrArray *pki_entries_copy(const GPtrArray *entries)
{
    GPtrArray *copy = pki_entries_new();

    for (unsigned i = 0; i < entries->len; i++)
        g_ptr_array_add(copy, pki_entry_ref(entries->pdata[i]));
    return copy;
}

static int newest_first(const void *a, const void *b)
{
    const PkiEntry *first = *(PkiEntry *const *)a, *second = *(PkiEntry *const *)b;

    return (first->not_before < second->not_before) - (first->not_before > second->not_before);
}

void pki_entries_sort(GPtrArray *entries)
{
    g_ptr_array_sort(entries, newest_first);
}
