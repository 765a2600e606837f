#include "pki/keyring/keyring_private.h"

#include "pki/cert/key.h"
#include "pki/cert/set.h"
#include "pki/cert/usage.h"
#include "pki/keyring/renewal.h"
#include "pki/trust/completion.h"

static void free_loaded_key(void *pointer)
{
    PkiLoadedKey *loaded = pointer;

    pki_private_key_unref(loaded->key);
    g_free(loaded->path);
    g_free(loaded);
}

PkiKeyring *pki_keyring_new(void)
{
    PkiKeyring *keyring = g_new0(PkiKeyring, 1);

    for (int role = 0; role < PKI_ROLES; role++)
        keyring->loaded[role] = (PkiLoaded){
            .entries = pki_entries_new(),
            .certs = pki_cert_set_new(),
            .files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        };
    keyring->files = pki_file_cache_new(NULL);
    keyring->keys = g_ptr_array_new_with_free_func(free_loaded_key);
    keyring->secret_files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    keyring->trust = pki_trust_new();
    keyring->warnings = finding_array_new();
    return keyring;
}

void pki_keyring_free(PkiKeyring *keyring)
{
    if (!keyring)
        return;
    for (PkiLoaded *loaded = keyring->loaded; loaded < keyring->loaded + PKI_ROLES; loaded++) {
        g_hash_table_unref(loaded->files);
        g_hash_table_unref(loaded->certs);
        g_ptr_array_unref(loaded->entries);
    }
    g_clear_pointer(&keyring->files, pki_file_cache_unref);
    g_ptr_array_unref(keyring->keys);
    g_hash_table_unref(keyring->secret_files);
    pki_address_index_free(keyring->peers);
    pki_trust_free(keyring->trust);
    g_ptr_array_unref(keyring->warnings);
    g_free(keyring);
}

/* From pki_key_hash() to a GPtrArray of the PkiLoadedKeys with that hash. */
static GHashTable *group_by_hash(const GPtrArray *keys)
{
    GHashTable *groups = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);

    for (unsigned i = 0; i < keys->len; i++) {
        PkiLoadedKey *loaded = keys->pdata[i];
        void *hash = GUINT_TO_POINTER(pki_key_hash(pki_private_key_public(loaded->key)));
        GPtrArray *group = g_hash_table_lookup(groups, hash);

        if (!group)
            g_hash_table_insert(groups, hash, group = g_ptr_array_new());
        g_ptr_array_add(group, loaded);
    }
    return groups;
}

static void find_key(GHashTable *keys, PkiEntry *entry)
{
    EVP_PKEY *public_key = pki_cert_key(entry->cert, NULL);
    GPtrArray *same_hash =
        public_key ? g_hash_table_lookup(keys, GUINT_TO_POINTER(pki_key_hash(public_key))) : NULL;

    for (unsigned i = 0; same_hash && i < same_hash->len; i++) {
        PkiLoadedKey *loaded = same_hash->pdata[i];

        if (entry->key && loaded->paired)
            continue;
        if (!pki_private_key_matches(loaded->key, entry->cert))
            continue;
        loaded->paired = true;
        if (!entry->key)
            entry->key = pki_private_key_ref(loaded->key);
    }
}

static void warn_of_missing_key(PkiKeyring *keyring, const PkiEntry *entry)
{
    g_autofree char *label = pki_cert_label(entry->cert);

    if (!X509_check_ca(entry->cert))
        finding_warn(keyring->warnings, "add the key, or move the certificate to the peers folder",
                     "%s: the certificate of %s has no private key", entry->path, label);
}

/* Returns the identities that have a key. The keyring keeps neither them nor their keys. */
static GPtrArray *pair_keys(PkiKeyring *keyring)
{
    g_autoptr(GHashTable) keys = group_by_hash(keyring->keys);
    g_autoptr(GPtrArray) bound = g_ptr_array_new(); /* the sections' identities, which come first */
    GPtrArray *candidates = keyring->loaded[PKI_IDENTITIES].entries, *identities = pki_entries_new();

    for (unsigned i = 0; i < candidates->len; i++) {
        PkiEntry *entry = candidates->pdata[i];

        if (entry->key)
            g_ptr_array_add(bound, entry);
        find_key(keys, entry);
        if (entry->key && i >= bound->len && pki_renewal_add(bound, entry, identities))
            continue;
        if (entry->key)
            g_ptr_array_add(identities, pki_entry_ref(entry));
        else
            warn_of_missing_key(keyring, entry);
    }
    for (unsigned i = 0; i < keyring->keys->len; i++) {
        const PkiLoadedKey *loaded = keyring->keys->pdata[i];

        if (!loaded->paired)
            finding_warn(keyring->warnings, "add one",
                         "%s: no certificate of a mail user matches this private key", loaded->path);
    }
    g_ptr_array_set_size(keyring->keys, 0);
    g_hash_table_remove_all(keyring->loaded[PKI_IDENTITIES].certs);
    g_ptr_array_set_size(candidates, 0);
    return identities;
}

static void warn_of_missing_addresses(PkiKeyring *keyring, const GPtrArray *entries, const char *section)
{
    for (unsigned i = 0; i < entries->len; i++) {
        const PkiEntry *entry = entries->pdata[i];

        if (entry->addresses[0])
            continue;
        g_autofree char *label = pki_cert_label(entry->cert);
        g_autofree char *remedy =
            g_strdup_printf("give it one with \"addresses\" in a section [%s NAME]", section);
        finding_warn(keyring->warnings, remedy, "%s: the certificate of %s names no address", entry->path,
                     label);
    }
}

void pki_keyring_admit_any_purpose(PkiKeyring *keyring)
{
    pki_trust_admit_any_purpose(keyring->trust);
}

void pki_keyring_share_chain_cache(PkiKeyring *keyring, const PkiKeyring *other)
{
    pki_trust_share_cache(keyring->trust, other->trust);
}

PkiTrust *pki_keyring_edit_trust(PkiKeyring *keyring)
{
    return keyring->trust;
}

void pki_keyring_set_revocation(PkiKeyring *keyring, PkiRevocation *revocation)
{
    pki_trust_set_revocation(keyring->trust, revocation);
}

void pki_keyring_set_marks(PkiKeyring *keyring, PkiMarkedKeys *marks)
{
    keyring->marks = marks;
    pki_trust_set_marks(keyring->trust, marks);
}

PkiIdentitySource *pki_keyring_seal(PkiKeyring *keyring)
{
    g_autoptr(GPtrArray) identities = pair_keys(keyring);

    g_clear_pointer(&keyring->files, pki_file_cache_unref);
    pki_entries_sort(identities);
    keyring->peers = pki_address_index_new(keyring->loaded[PKI_PEERS].entries);
    warn_of_missing_addresses(keyring, identities, "identity");
    warn_of_missing_addresses(keyring, pki_address_index_all(keyring->peers), "peer");
    ERR_clear_error();
    return pki_identity_source_new_fixed(identities);
}

const PkiAddressIndex *pki_keyring_peers(const PkiKeyring *keyring)
{
    return keyring->peers;
}

const GPtrArray *pki_keyring_anchors(const PkiKeyring *keyring)
{
    return keyring->loaded[PKI_TRUST].entries;
}

const PkiTrust *pki_keyring_trust(const PkiKeyring *keyring)
{
    return keyring->trust;
}

/* A retired key does not sign, and is not encrypted to. What it has signed stays valid. */
static bool check_marks(const PkiKeyring *keyring, const PkiEntry *entry, PkiUse use, GError **error)
{
    bool is_verifying = use != PKI_USE_ENCRYPT && !entry->key;

    return pki_marked_keys_check(keyring->marks, entry->cert, PKI_BLOCKED, error)
        && (is_verifying || pki_marked_keys_check(keyring->marks, entry->cert, PKI_RETIRED, error));
}

bool pki_keyring_check(const PkiKeyring *keyring, const PkiEntry *entry, const char *address, PkiUse use,
                       int64_t at, GError **error)
{
    if (!check_marks(keyring, entry, use, error))
        return false;
    if (!entry->key && !entry->pinned)
        return pki_trust_complete(
            keyring->trust, entry->cert,
            &(PkiCheck){.use = use, .at = at, .others = entry->issuers, .address = address}, NULL, error);
    return pki_cert_check_dates(entry->cert, at, error)
        && pki_trust_check_use(keyring->trust, entry->cert, use, error)
        && pki_cert_check_key_strength(entry->cert, error)
        && pki_trust_check_status(keyring->trust, entry->cert, entry->issuers,
                                  entry->pinned ? PKI_UNKNOWN_ACCEPTED : PKI_UNKNOWN_AS_SET, error);
}

const GPtrArray *pki_keyring_warnings(const PkiKeyring *keyring)
{
    return keyring->warnings;
}
