/* The keys, certificates and algorithm choices that options name. */
#pragma once

#include "cms/profile/options.h"
#include "pki/keyfile/bundle.h"

/* The lines of all the files of --key-password-file, of which there is at least one. */
GBytes *cli_keys_passwords(char **files, GError **error);
/* These lines as text. */
const char *cli_keys_text(GBytes *lines);

/* Appends the files' contents. `paths` is NULL-terminated, or NULL. `password_files` are the values of
 * --key-password-file, or NULL. */
MUST_USE bool cli_keys_read(PkiBundle *bundle, char **paths, char **password_files, GError **error);
/* The same, but each file must hold a certificate. */
MUST_USE bool cli_keys_read_certs(PkiBundle *bundle, char **paths, GError **error);
/* `key_paths` must give at least one private key; certificates come from both lists. */
MUST_USE bool cli_keys_read_identity(PkiBundle *bundle, char **key_paths, char **cert_paths,
                                     char **password_files, GError **error);
/* The same, but of several keys in one file it keeps only those whose certificates fit `use` best. */
MUST_USE bool cli_keys_read_for(PkiUse use, PkiBundle *bundle, char **key_paths, char **cert_paths,
                                char **password_files, GError **error);
/* The file's private key. Fails if it has none, or several. */
PkiPrivateKey *cli_keys_read_one(const char *path, char **password_files, GError **error);
/* The certificate for `key` among those in the file, or else the first. */
X509 *cli_keys_read_cert_for(const char *path, const PkiPrivateKey *key, char **password_files,
                             GError **error);
/* Turns ERROR_MALFORMED into ERROR_USAGE, as a wrong key file is a usage error and not a refused message.
 * Always returns false. */
bool cli_keys_usage_error(GError **error);

/* `profile` and `variants` may be NULL. */
MUST_USE bool cli_keys_set_options(CmsOptions *options, const char *profile, char **variants, GError **error);
