#include "milter/admin/key_index.h"

#include "base/budget.h"
#include "base/file.h"
#include "pki/cert/key.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/secret_file.h"

static void key_free(void *data)
{
    AdminKey *key = data;

    pki_private_key_unref(key->key);
    g_ptr_array_unref(key->certs);
    g_free(key->path);
    g_free(key);
}

static unsigned hash_key(const void *key)
{
    return pki_key_hash((EVP_PKEY *)key);
}

static gboolean are_same_key(const void *one, const void *other)
{
    return pki_key_equal(one, other);
}

AdminKeyIndex *admin_key_index_new(void)
{
    AdminKeyIndex index = {g_hash_table_new_full(hash_key, are_same_key, NULL, key_free), pki_certs_new()};

    return g_memdup2(&index, sizeof index);
}

void admin_key_index_free(AdminKeyIndex *index)
{
    if (!index)
        return;
    g_hash_table_unref(index->by_hash);
    g_ptr_array_unref(index->certs);
    g_free(index);
}

const AdminKey *admin_key_index_find(const AdminKeyIndex *index, EVP_PKEY *public_key)
{
    return public_key ? g_hash_table_lookup(index->by_hash, public_key) : NULL;
}

static void add(AdminKeyIndex *index, const PkiBundle *bundle, const char *path, bool is_in_section)
{
    for (unsigned i = 0; i < bundle->keys->len; i++) {
        PkiPrivateKey *key = bundle->keys->pdata[i];

        if (admin_key_index_find(index, pki_private_key_public(key)))
            continue;

        AdminKey found = {pki_private_key_ref(key), g_strdup(path), is_in_section, pki_certs_new()};
        for (unsigned k = 0; k < bundle->certs->len; k++)
            if (pki_private_key_matches(key, bundle->certs->pdata[k]))
                pki_certs_add(found.certs, bundle->certs->pdata[k]);
        g_hash_table_insert(index->by_hash, pki_private_key_public(key), g_memdup2(&found, sizeof found));
    }
    for (unsigned i = 0; i < bundle->certs->len; i++)
        if (X509_up_ref(bundle->certs->pdata[i]))
            g_ptr_array_add(index->certs, bundle->certs->pdata[i]);
}

void admin_key_index_add(AdminKeyIndex *index, const PkiBundle *bundle, const char *path)
{
    add(index, bundle, path, false);
}

/* Loading the gateway has already reported each file that cannot be read. */
static void add_file(AdminKeyIndex *index, const char *path, const char *passwords, bool is_in_section)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (pki_bundle_read(&bundle, path, passwords, NULL))
        add(index, &bundle, path, is_in_section);
}

static void add_section(AdminKeyIndex *index, const ConfigIdentity *section)
{
    g_autoptr(GBytes) secret =
        section->password_file ? pki_secret_passwords_read(section->password_file, NULL) : NULL;
    const char *passwords = secret && g_bytes_get_size(secret) > 0 ? g_bytes_get_data(secret, NULL) : NULL;

    for (char **path = section->keys; path && *path; path++)
        add_file(index, *path, passwords, true);
    for (char **path = section->certs; path && *path; path++)
        add_file(index, *path, passwords, true);
}

static void add_path(AdminKeyIndex *index, const char *path, GHashTable *seen)
{
    struct stat status;

    if (!file_stat(path, &status)
        || !g_hash_table_add(seen,
                             g_strdup_printf("%jx:%jx", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino)))
        return;
    if (S_ISREG(status.st_mode))
        add_file(index, path, NULL, false);

    g_auto(GStrv) children = S_ISDIR(status.st_mode) ? file_list(path) : NULL;
    for (char **child = children; child && *child; child++)
        add_path(index, *child, seen);
}

AdminKeyIndex *admin_key_index_of_gateway(const Config *config)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    AdminKeyIndex *index = admin_key_index_new();
    g_auto(Budget) budget;

    budget_open(&budget, &config->limits, 0);
    for (unsigned i = 0; i < config->identity_sections->len; i++)
        add_section(index, config->identity_sections->pdata[i]);
    if (config->identities)
        add_path(index, config->identities, seen);
    return index;
}
