/* Writes keys and certificates into the gateway's folders. A running milter may read a folder at any moment.
 * So a file gets its name only when it is complete, and has its final owner and mode. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* A certificate's file is named after its fingerprint, so a second import replaces it. */
char *admin_folder_cert_path(const char *folder, X509 *cert);
/* The file of a key that waits for its certificate. */
char *admin_folder_key_path(const char *folder, const PkiPrivateKey *key);
/* Each of `key`, `cert` and `issuers` may be NULL. */
MUST_USE bool admin_folder_write(const char *path, const PkiPrivateKey *key, X509 *cert,
                                 const GPtrArray *issuers, GError **error);
