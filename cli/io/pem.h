/* The files that the "cert" commands read and write. */
#pragma once

#include "pki/cert/cert.h"

/* The file's one private key. `password_files` may be NULL. */
EVP_PKEY *cli_cert_read_key(const char *path, char **password_files, GError **error);
/* The certificate for `key` among those in the file, or else the first. */
X509 *cli_cert_read_cert(const char *path, const EVP_PKEY *key, char **password_files, GError **error);

/* These write PEM, to standard output for NULL and "-". None replaces a private key, and a key replaces
 * nothing. */
MUST_USE bool cli_cert_write_key(const char *path, const EVP_PKEY *key, GError **error);
MUST_USE bool cli_cert_write_cert(const char *path, const X509 *cert, GError **error);
MUST_USE bool cli_cert_write_certs(const char *path, const GPtrArray *certs, GError **error);
MUST_USE bool cli_cert_write_request(const char *path, const X509_REQ *request, GError **error);

/* Lets whoever may enter a folder as its owner or group read a key that was written into it. */
MUST_USE bool cli_cert_share_key(const char *path, const char *folder, GError **error);
