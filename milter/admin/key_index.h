/* Finds the private key of a certificate among many key files. Unlike a loaded gateway, it also knows the
 * keys that have no certificate yet. */
#pragma once

#include "config/config.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    PkiPrivateKey *key;
    char *path;
    bool is_in_section; /* an [identity] section names the file, which may have a password */
    GPtrArray *certs;   /* of X509: those for this key in the same file */
} AdminKey;

typedef struct {
    GHashTable *by_hash;
    GPtrArray *certs; /* of X509: all that the files hold */
} AdminKeyIndex;

AdminKeyIndex *admin_key_index_new(void);
/* The keys of the [identity] sections and of the identities folder. */
AdminKeyIndex *admin_key_index_of_gateway(const Config *config);
void admin_key_index_free(AdminKeyIndex *index);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(AdminKeyIndex, admin_key_index_free)

/* If several files hold the same key, the first one counts. */
void admin_key_index_add(AdminKeyIndex *index, const PkiBundle *bundle, const char *path);
/* Borrowed, or NULL. `public_key` may be NULL. */
const AdminKey *admin_key_index_find(const AdminKeyIndex *index, EVP_PKEY *public_key);
