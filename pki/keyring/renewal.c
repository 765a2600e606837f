#include "pki/keyring/renewal.h"

static bool has(char *const *addresses, const char *address)
{
    return g_strv_contains((const char *const *)addresses, address);
}

static bool are_equal(char *const *one, char *const *other)
{
    return one && other ? g_strv_equal((const char *const *)one, (const char *const *)other) : one == other;
}

/* Borrows the sections' identities that have the entry's key. */
static GPtrArray *with_same_key(const GPtrArray *bound, const PkiEntry *entry)
{
    GPtrArray *found = g_ptr_array_new();

    /* Sections are loaded first, so the entry has the very key object of the first such section. */
    for (unsigned i = 0; i < bound->len; i++) {
        PkiEntry *old = bound->pdata[i];

        if (old->key == entry->key || (found->len > 0 && pki_private_key_matches(entry->key, old->cert)))
            g_ptr_array_add(found, old);
    }
    return found;
}

/* One key may have the certificates of several people, so the key alone does not make a renewal. */
static bool renews(const PkiEntry *entry, const PkiEntry *old, bool is_only_one)
{
    if (!entry->addresses[0])
        return is_only_one
            || X509_NAME_cmp(X509_get_subject_name(entry->cert), X509_get_subject_name(old->cert)) == 0;
    for (char **address = entry->addresses; *address; address++)
        if (has(old->addresses, *address) || pki_cert_names(old->cert, *address))
            return true;
    return false;
}

/* The section's addresses, except those that the CA has removed from the certificate. */
static GStrv kept_addresses(const PkiEntry *entry, const PkiEntry *old)
{
    g_autoptr(GStrvBuilder) kept = g_strv_builder_new();

    for (char **address = old->addresses; *address; address++)
        if (!entry->addresses[0] || has(entry->addresses, *address) || !pki_cert_names(old->cert, *address))
            g_strv_builder_add(kept, *address);
    return g_strv_builder_end(kept);
}

static GStrv new_addresses(const PkiEntry *entry, const GPtrArray *renewed)
{
    g_autoptr(GStrvBuilder) added = g_strv_builder_new();

    for (char **address = entry->addresses; *address; address++) {
        bool is_new = true;

        for (unsigned i = 0; is_new && i < renewed->len; i++) {
            const PkiEntry *old = renewed->pdata[i];

            is_new = !has(old->addresses, *address) && !pki_cert_names(old->cert, *address);
        }
        if (is_new)
            g_strv_builder_add(added, *address);
    }
    return g_strv_builder_end(added);
}

/* Takes over `addresses`. */
static void add_copy(GPtrArray *copies, const PkiEntry *entry, GStrv addresses, char **logins)
{
    g_autoptr(PkiEntry) copy = pki_entry_new(entry->cert, addresses, entry->path);

    copy->key = pki_private_key_ref(entry->key);
    copy->logins = g_strdupv(logins);
    for (unsigned i = 0; i < copies->len; i++) {
        const PkiEntry *other = copies->pdata[i];

        if (are_equal(other->addresses, addresses) && are_equal(other->logins, logins))
            return;
    }
    if (addresses[0])
        g_ptr_array_add(copies, g_steal_pointer(&copy));
}

bool pki_renewal_add(const GPtrArray *bound, const PkiEntry *entry, GPtrArray *identities)
{
    g_autoptr(GPtrArray) candidates = with_same_key(bound, entry);
    g_autoptr(GPtrArray) renewed = g_ptr_array_new();
    g_autoptr(GPtrArray) copies = pki_entries_new();

    for (unsigned i = 0; i < candidates->len; i++) {
        PkiEntry *old = candidates->pdata[i];

        if (!renews(entry, old, candidates->len == 1))
            continue;
        g_ptr_array_add(renewed, old);
        add_copy(copies, entry, kept_addresses(entry, old), old->logins);
    }
    if (copies->len == 0)
        return false;
    add_copy(copies, entry, new_addresses(entry, renewed), NULL);
    g_ptr_array_extend_and_steal(identities, g_steal_pointer(&copies));
    return true;
}
