/* The options that name a password or a pre-shared key. The secrets themselves are never arguments. */
#pragma once

#include "cli/options/parse.h"
#include "cms/recipient/kekri.h"

typedef struct {
    char *password_file, *key_file, *key_id;
} CliSecretOptions;

#define CLI_SECRET_OPTIONS(given)                                                                            \
    CLI_VALUE("password-file", &(given).password_file, "FILE", "A password, as one line"),                   \
        CLI_VALUE("secret-key-file", &(given).key_file, "FILE", "A pre-shared key, as one line of hex"),     \
        CLI_VALUE("secret-key-id", &(given).key_id, "HEX", "The pre-shared key's identifier")

typedef struct {
    GBytes *password_bytes, *id_bytes;
    AsnBytes password;   /* absent if none was given */
    CmsSharedKey shared; /* its key is empty if none was given */
} CliSecrets;

MUST_USE bool cli_secrets_read(CliSecrets *secrets, const CliSecretOptions *given, GError **error);
void cli_secrets_clear(CliSecrets *secrets);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliSecrets, cli_secrets_clear)
