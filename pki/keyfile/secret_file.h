/* Reads passwords and symmetric keys from their files. */
#pragma once

#include "base/secret.h"

#include <sys/stat.h>

enum {
    PKI_PASSWORDS_MAX = 8 /* in one file */
};

/* Like text_read_file(). A pipe can be read only once, so its contents are kept until the process ends, and
 * later calls for the same pipe get them again. */
GBytes *pki_secret_file_load(const char *path, GError **error);
/* Whether pki_secret_file_load() has read this pipe. */
bool pki_secret_file_has_drained(const struct stat *file);

/* The one line of a secret file, without its line end and byte-order mark, in UTF-8, followed by an uncounted
 * NUL and wiped when freed. */
GBytes *pki_secret_file_read(const char *path, GError **error);
/* The same for the passwords of key files, as pki_bundle_read() takes them: lines with LF between. */
GBytes *pki_secret_passwords_read(const char *path, GError **error);
/* The one password of a server, which must not be empty. */
GBytes *pki_secret_password_read(const char *path, GError **error);
/* A symmetric key from a secret file, whose line is hex. */
MUST_USE bool pki_secret_key_read(const char *path, Secret *key, GError **error);
