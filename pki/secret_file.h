/* Reads a password or a symmetric key from a file of one line. */
#pragma once

#include "base/secret.h"

/* The one line of a secret file, without its line end and byte-order mark, in UTF-8, followed by an uncounted
 * NUL and wiped when freed. */
GBytes *pki_secret_file_read(const char *path, GError **error);
/* The same for the password of a server, which must not be empty. */
GBytes *pki_secret_password_read(const char *path, GError **error);
/* A symmetric key from a secret file, whose line is hex. */
MUST_USE bool pki_secret_key_read(const char *path, Secret *key, GError **error);
