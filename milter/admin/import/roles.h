/* Decides what each certificate and key of a file is for. It finds every reason to refuse the file, and
 * writes nothing. */
#pragma once

#include "milter/admin/import/batch.h"

typedef enum {
    ADMIN_AS_IDENTITY,
    ADMIN_AS_KNOWN_IDENTITY, /* the gateway has it already, and the file has no key for it */
    ADMIN_AS_WAITING_KEY,
    ADMIN_AS_PEER,
    ADMIN_AS_CA,
    ADMIN_AS_SERVICE,
} AdminImportUse;

/* It borrows all its members. */
typedef struct {
    AdminImportUse use;
    X509 *cert;
    const PkiPrivateKey *key; /* to be written; NULL if it must stay in the file of its section */
    const AdminKey *own_key;  /* set if the key is from the gateway, or from a file that was not given */
} AdminImportRole;

/* Of AdminImportRole. Returns NULL and sets the file's error if it is refused or skipped. */
GArray *admin_import_roles(AdminBatch *batch, AdminImportFile *file);
/* The addresses that a peer's certificate is stored for. */
GStrv admin_import_peer_addresses(const AdminBatch *batch, const AdminImportFile *file, X509 *cert);
