#include "pki/keyring/address_index.h"

#include "base/address.h"
#include "base/text.h"

struct PkiAddressIndex {
    GPtrArray *entries;   /* owns them; the other two only point to them */
    GHashTable *exact;    /* from an address to a GPtrArray of entries */
    GPtrArray *with_glob; /* the entries that have a glob among their addresses */
};

static void add_address(PkiAddressIndex *index, char *address, PkiEntry *entry)
{
    GPtrArray *list =
        address_is_glob(address) ? index->with_glob : g_hash_table_lookup(index->exact, address);

    if (!list)
        g_hash_table_insert(index->exact, address, list = g_ptr_array_new());
    if (list->len == 0 || list->pdata[list->len - 1] != entry)
        g_ptr_array_add(list, entry);
}

PkiAddressIndex *pki_address_index_new(const GPtrArray *entries)
{
    PkiAddressIndex *index = g_new(PkiAddressIndex, 1);

    index->entries = pki_entries_copy(entries);
    index->exact = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_ptr_array_unref);
    index->with_glob = g_ptr_array_new();
    pki_entries_sort(index->entries);
    for (unsigned i = 0; i < index->entries->len; i++) {
        PkiEntry *entry = index->entries->pdata[i];

        for (char **address = entry->addresses; *address; address++)
            add_address(index, *address, entry);
    }
    return index;
}

void pki_address_index_free(PkiAddressIndex *index)
{
    if (!index)
        return;
    g_ptr_array_unref(index->with_glob);
    g_hash_table_unref(index->exact);
    g_ptr_array_unref(index->entries);
    g_free(index);
}

static bool matches_glob(const PkiEntry *entry, const char *address)
{
    for (char **pattern = entry->addresses; *pattern; pattern++)
        if (address_is_glob(*pattern) && text_matches(*pattern, address))
            return true;
    return false;
}

GPtrArray *pki_address_index_find(const PkiAddressIndex *index, const char *address)
{
    GPtrArray *own = g_hash_table_lookup(index->exact, address);
    GPtrArray *found = own ? g_ptr_array_copy(own, NULL, NULL) : g_ptr_array_new();

    for (unsigned i = 0; i < index->with_glob->len; i++) {
        PkiEntry *entry = index->with_glob->pdata[i];

        if (matches_glob(entry, address) && !g_ptr_array_find(found, entry, NULL))
            g_ptr_array_add(found, entry);
    }
    return found;
}

const GPtrArray *pki_address_index_all(const PkiAddressIndex *index)
{
    return index->entries;
}
