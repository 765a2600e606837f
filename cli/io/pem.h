/* Writes keys, certificates and certificate requests as PEM, to a file or to standard output
 * (cli/io/files.h). */
#pragma once

#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* None of these overwrites a file that holds a private key. A new key overwrites no file at all. */
MUST_USE bool cli_pem_write_key(const char *path, const PkiPrivateKey *key, GError **error);
MUST_USE bool cli_pem_write_cert(const char *path, const X509 *cert, GError **error);
MUST_USE bool cli_pem_write_certs(const char *path, const GPtrArray *certs, GError **error);
MUST_USE bool cli_pem_write_request(const char *path, const X509_REQ *request, GError **error);
