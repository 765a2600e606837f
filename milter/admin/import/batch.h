/* What the files of one import share: their keys and CAs, and what is known about the gateway. */
#pragma once

#include "milter/admin/import/report.h"
#include "milter/admin/key_index.h"

typedef struct {
    const MilterGateway *gateway;
    const AdminImportRequest *request;
    AdminImport *import;
    GPtrArray *identities;     /* of PkiEntry: the gateway's, before the import */
    AdminKeyIndex *given_keys; /* those in the files */
    GHashTable *paired_keys;   /* the AdminKeys of these that have a user's certificate in some file */
    GHashTable *ca_keys;       /* and those that have a CA's */
    GPtrArray *given_cas;      /* of X509: those in the files, except in messages */
    GHashTable *own_cas;       /* the set of those that are above one of `identities` */
    GHashTable *done;          /* the set of certificates that have an item */

    /* These are filled when they are first needed. */
    AdminKeyIndex *own_keys, *nearby_keys;
    GHashTable *nearby_folders;
    GPtrArray *stored_cas, *stored_peers;
    bool store_has_failed;
} AdminBatch;

/* Takes over `identities`. */
AdminBatch admin_batch_new(const MilterGateway *gateway, const AdminImportRequest *request,
                           AdminImport *import, GPtrArray *identities);
void admin_batch_clear(AdminBatch *batch);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminBatch, admin_batch_clear)
/* Call it once, when all files have been read. */
void admin_batch_collect(AdminBatch *batch);

bool admin_is_root(X509 *cert);
/* Unlike a CA's, a person's self-signed certificate from "openssl req -x509" has an address and no key usage.
 */
bool admin_is_only_ca(X509 *cert);

const AdminKeyIndex *admin_batch_own_keys(AdminBatch *batch);

/* Keys can be imported without the store. So if it cannot be read, these add a finding and find nothing. */

/* The PkiStored of an address, for the caller to free. */
GPtrArray *admin_batch_find_stored(AdminBatch *batch, const char *address);
/* All imported peers, of PkiStored. Borrowed. */
const GPtrArray *admin_batch_stored_peers(AdminBatch *batch);
/* The CAs that may complete a chain: these, the files' and the store's. For the caller to free. */
GPtrArray *admin_batch_cas(AdminBatch *batch, const GPtrArray *more);
