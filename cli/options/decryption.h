/* The options that open encrypted and authenticated content, for "decrypt" and "inspect". */
#pragma once

#include "cli/options/secrets.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    char **keys, **certs, **key_password_files;
    CliSecretOptions secrets;
} CliUnlockOptions;

#define CLI_UNLOCK_OPTIONS(given)                                                                            \
    CLI_LIST("key", &(given).keys, "FILE", "A recipient's private key"),                                     \
        CLI_LIST("cert", &(given).certs, "FILE", "The key's certificate, or a sender's"),                    \
        CLI_KEY_PASSWORD(&(given).key_password_files), CLI_SECRET_OPTIONS((given).secrets)

typedef struct {
    PkiBundle bundle;
    CliSecrets secrets;
} CliUnlock;

bool cli_unlock_is_given(const CliUnlockOptions *given);
/* `g_auto(CliUnlock) unlock = {pki_bundle_new()};` */
MUST_USE bool cli_unlock_read(CliUnlock *unlock, const CliUnlockOptions *given, GError **error);
void cli_unlock_clear(CliUnlock *unlock);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliUnlock, cli_unlock_clear)

/* The content of an object that cms_decrypt_applies() to. */
Blob *cli_unlock_open(const CliUnlock *unlock, const CmsObject *object, GError **error);
