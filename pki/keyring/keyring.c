#include "pki/keyring/keyring_private.h"

#include "base/address.h"
#include "base/text.h"
#include "pki/cert/key.h"
#include "pki/cert/set.h"
#include "pki/cert/usage.h"

static void free_record(void *pointer)
{
    PkiEntry *entry = pointer;

    if (!entry)
        return;
    X509_free(entry->cert);
    pki_private_key_unref(entry->key);
    g_strfreev(entry->addresses);
    g_strfreev(entry->logins);
    g_free(entry->path);
    g_free(entry);
}

static void free_loose_key(void *pointer)
{
    PkiLooseKey *loose = pointer;

    pki_private_key_unref(loose->key);
    g_free(loose->path);
    g_free(loose);
}

/* A table whose values are arrays. Neither keys nor items are owned. */
static GHashTable *index_new(GHashFunc hash, GEqualFunc equal)
{
    return g_hash_table_new_full(hash, equal, NULL, (GDestroyNotify)g_ptr_array_unref);
}

static void append_once(GPtrArray *items, void *item)
{
    if (items->len == 0 || items->pdata[items->len - 1] != item)
        g_ptr_array_add(items, item);
}

static void index_add(GHashTable *index, void *key, void *item)
{
    GPtrArray *items = g_hash_table_lookup(index, key);

    if (!items) {
        items = g_ptr_array_new();
        g_hash_table_insert(index, key, items);
    }
    append_once(items, item);
}

PkiKeyring *pki_keyring_new(void)
{
    PkiKeyring *keyring = g_new0(PkiKeyring, 1);

    for (int role = 0; role < PKI_ROLES; role++)
        keyring->shelves[role] = (PkiKeyringIndex){
            .records = g_ptr_array_new_with_free_func(free_record),
            .certs = pki_cert_set_new(),
            .files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
            .exact = index_new(g_str_hash, g_str_equal),
            .wildcard = g_ptr_array_new(),
        };
    keyring->keys = g_ptr_array_new_with_free_func(free_loose_key);
    keyring->secret_files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    keyring->trust = pki_trust_new();
    keyring->warnings = g_ptr_array_new_with_free_func(g_free);
    return keyring;
}

void pki_keyring_free(PkiKeyring *keyring)
{
    if (!keyring)
        return;
    for (PkiKeyringIndex *shelf = keyring->shelves; shelf < keyring->shelves + PKI_ROLES; shelf++) {
        g_ptr_array_unref(shelf->wildcard);
        g_hash_table_unref(shelf->exact);
        g_hash_table_unref(shelf->files);
        g_hash_table_unref(shelf->certs);
        g_ptr_array_unref(shelf->records);
    }
    g_ptr_array_unref(keyring->keys);
    g_hash_table_unref(keyring->secret_files);
    pki_trust_free(keyring->trust);
    g_ptr_array_unref(keyring->warnings);
    g_free(keyring);
}

void pki_keyring_warn(PkiKeyring *keyring, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_ptr_array_add(keyring->warnings, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

static void find_key(GHashTable *keys, PkiEntry *entry)
{
    EVP_PKEY *public_key = pki_cert_key(entry->cert, NULL);
    GPtrArray *alike =
        public_key ? g_hash_table_lookup(keys, GUINT_TO_POINTER(pki_key_hash(public_key))) : NULL;

    for (unsigned i = 0; alike && i < alike->len; i++) {
        PkiLooseKey *loose = alike->pdata[i];

        if (entry->key && loose->paired)
            continue;
        if (!pki_private_key_matches(loose->key, entry->cert))
            continue;
        loose->paired = true;
        if (!entry->key)
            entry->key = pki_private_key_ref(loose->key);
    }
}

static void warn_of_missing_key(PkiKeyring *keyring, const PkiEntry *entry)
{
    g_autofree char *label = pki_cert_label(entry->cert);

    if (!X509_check_ca(entry->cert))
        pki_keyring_warn(keyring,
                         "%s: the certificate of %s has no private key; add the key, or move the "
                         "certificate to the peers folder",
                         entry->path, label);
}

/* Drops the identities that are left without a key. */
static void pair_keys(PkiKeyring *keyring)
{
    g_autoptr(GHashTable) keys = index_new(g_direct_hash, g_direct_equal);
    g_autoptr(GPtrArray) candidates = keyring->shelves[PKI_IDENTITIES].records;
    GPtrArray *identities = keyring->shelves[PKI_IDENTITIES].records =
        g_ptr_array_new_with_free_func(free_record);

    for (unsigned i = 0; i < keyring->keys->len; i++) {
        PkiLooseKey *loose = keyring->keys->pdata[i];

        index_add(keys, GUINT_TO_POINTER(pki_key_hash(pki_private_key_public(loose->key))), loose);
    }
    for (unsigned i = 0; i < candidates->len; i++) {
        PkiEntry *entry = candidates->pdata[i];

        find_key(keys, entry);
        if (entry->key)
            g_ptr_array_add(identities, g_steal_pointer(&candidates->pdata[i]));
        else
            warn_of_missing_key(keyring, entry);
    }
    for (unsigned i = 0; i < keyring->keys->len; i++) {
        const PkiLooseKey *loose = keyring->keys->pdata[i];

        if (!loose->paired)
            pki_keyring_warn(keyring, "%s: no certificate of a mail user matches this private key; add one",
                             loose->path);
    }
    g_ptr_array_set_size(keyring->keys, 0);
}

static int newest_first(const void *a, const void *b)
{
    const PkiRecord *first = *(PkiRecord *const *)a, *second = *(PkiRecord *const *)b;

    return (first->not_before < second->not_before) - (first->not_before > second->not_before);
}

static void build_index(PkiKeyring *keyring, PkiRole role)
{
    PkiKeyringIndex *shelf = &keyring->shelves[role];

    g_ptr_array_sort(shelf->records, newest_first);
    for (unsigned i = 0; i < shelf->records->len; i++) {
        PkiEntry *entry = shelf->records->pdata[i];

        if (!entry->addresses[0]) {
            g_autofree char *label = pki_cert_label(entry->cert);

            pki_keyring_warn(keyring,
                             "%s: the certificate of %s names no address; give it one with \"addresses\" in "
                             "a section [%s NAME]",
                             entry->path, label, role == PKI_PEERS ? "peer" : "identity");
        }
        for (char **address = entry->addresses; *address; address++) {
            if (address_is_glob(*address))
                append_once(shelf->wildcard, entry);
            else
                index_add(shelf->exact, *address, entry);
        }
    }
}

void pki_keyring_admit_any_purpose(PkiKeyring *keyring)
{
    pki_trust_admit_any_purpose(keyring->trust);
}

void pki_keyring_set_revocation(PkiKeyring *keyring, PkiRevocation *revocation)
{
    pki_trust_set_revocation(keyring->trust, revocation);
}

void pki_keyring_seal(PkiKeyring *keyring)
{
    pair_keys(keyring);
    build_index(keyring, PKI_IDENTITIES);
    build_index(keyring, PKI_PEERS);
    ERR_clear_error();
}

static bool matches_glob(const PkiEntry *entry, const char *address)
{
    for (char **pattern = entry->addresses; *pattern; pattern++)
        if (address_is_glob(*pattern) && text_matches(*pattern, address))
            return true;
    return false;
}

GPtrArray *pki_keyring_find(const PkiKeyring *keyring, PkiRole role, const char *address)
{
    const PkiKeyringIndex *shelf = &keyring->shelves[role];
    GPtrArray *own = g_hash_table_lookup(shelf->exact, address);
    GPtrArray *found = own ? g_ptr_array_copy(own, NULL, NULL) : g_ptr_array_new();

    for (unsigned i = 0; i < shelf->wildcard->len; i++) {
        PkiEntry *entry = shelf->wildcard->pdata[i];

        if (matches_glob(entry, address) && !g_ptr_array_find(found, entry, NULL))
            g_ptr_array_add(found, entry);
    }
    return found;
}

const GPtrArray *pki_keyring_all(const PkiKeyring *keyring, PkiRole role)
{
    return keyring->shelves[role].records;
}

const PkiTrust *pki_keyring_trust(const PkiKeyring *keyring)
{
    return keyring->trust;
}

bool pki_keyring_check(const PkiKeyring *keyring, const PkiEntry *entry, const char *address, PkiUse use,
                       int64_t at, GError **error)
{
    if (!entry->key && !entry->pinned)
        return pki_trust_check(
            keyring->trust, entry->cert,
            &(PkiCheck){.use = use, .at = at, .others = entry->issuers, .address = address}, error);
    return pki_cert_check_dates(entry->cert, at, error)
        && pki_trust_check_use(keyring->trust, entry->cert, use, error)
        && pki_cert_check_key_strength(entry->cert, error)
        && pki_trust_check_status(keyring->trust, entry->cert, entry->pinned, error);
}

const GPtrArray *pki_keyring_warnings(const PkiKeyring *keyring)
{
    return keyring->warnings;
}
