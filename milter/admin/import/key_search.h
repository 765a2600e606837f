/* Brings together a certificate and its private key, if they are not in the same file. */
#pragma once

#include "milter/admin/import/batch.h"

/* The gateway's identity with this certificate, borrowed, or NULL. */
const PkiEntry *admin_import_find_identity(const AdminBatch *batch, X509 *cert);
/* The certificate's key in another file of the import or, if *is_own, in the gateway. Borrowed, or NULL. */
const AdminKey *admin_import_find_key(AdminBatch *batch, X509 *cert, bool *is_own);
/* A key file that was not given, but is beside the file at `path` or in the working folder. */
const AdminKey *admin_import_find_key_nearby(AdminBatch *batch, X509 *cert, const char *path);
/* Whether such a key is the one that the administrator has made for this certificate: only the administrator
 * can write its file, and a trusted CA has issued the certificate for the address. */
bool admin_import_may_take_key(AdminBatch *batch, X509 *cert, const char *address, const AdminKey *key);

/* Anybody can make a certificate for somebody else's public key, and would then get that person's mail
 * decrypted. So if a key has certificates already, only a trusted CA may give it a further address. Returns
 * an address for which that is not so, or NULL. */
char *admin_import_unproven_address(AdminBatch *batch, X509 *cert, const AdminKey *key);

/* For the file's keys that have no certificate, adds those that wait in the store or the identities folder.
 */
void admin_import_add_waiting_certs(AdminBatch *batch, AdminImportFile *file);
