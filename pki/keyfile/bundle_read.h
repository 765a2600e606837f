/* Reads certificates and private keys from a file, whatever its name and text encoding: DER, bare base64, or
 * PEM with any number of blocks and with text between them. Also opens PKCS #12, PKCS #7, JKS, CFCA and
 * Key-6.dat containers. */
#pragma once

#include "pki/keyfile/bundle.h"

/* Appends the file's contents, or nothing if it fails. `passwords` has one password on each line, with LF
 * between the lines, and each is tried. NULL is tried as the empty password.
 *
 * Every error message starts with the path. The codes are:
 * - ERROR_SYSTEM: the file cannot be read.
 * - ERROR_MALFORMED: it has no key or certificate. The message says what it has instead, if we know.
 * - ERROR_NO_KEY: the password is missing or wrong, or the MAC is wrong.
 * - ERROR_UNSUPPORTED: the algorithm or the container is unknown.
 * - ERROR_LIMIT: the key derivation costs too much. */
MUST_USE bool pki_bundle_read(PkiBundle *bundle, const char *path, const char *passwords, GError **error);
/* The same. Also sets *unrelated if it failed only because the file is clearly something else, such as notes,
 * a request or a CRL. A file with unknown contents is not unrelated if it is named like a key or certificate.
 */
MUST_USE bool pki_bundle_try(PkiBundle *bundle, const char *path, const char *passwords, bool *unrelated,
                             GError **error);
/* Whether the name ends in .pem, .p12, .key or the like. */
bool pki_bundle_is_named_like_key_file(const char *path);
