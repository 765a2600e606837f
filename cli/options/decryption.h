/* The options that open encrypted and authenticated content, for "decrypt" and "inspect". */
#pragma once

#include "cli/options/parse.h"
#include "cli/options/secrets.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    char **keys, **certs, **key_password_files;
    CliSecretOptions secrets;
} CliDecryptionOptions;

#define CLI_DECRYPTION_OPTIONS(given)                                                                        \
    CLI_LIST("key", &(given).keys, "FILE", "A recipient's private key"),                                     \
        CLI_LIST("cert", &(given).certs, "FILE", "The key's certificate, or a sender's"),                    \
        CLI_KEY_PASSWORD(&(given).key_password_files), CLI_SECRET_OPTIONS((given).secrets)

typedef struct {
    PkiBundle bundle;
    CliSecrets secrets;
} CliDecryption;

bool cli_decryption_is_given(const CliDecryptionOptions *given);
/* `g_auto(CliDecryption) credentials = {pki_bundle_new()};` */
MUST_USE bool cli_decryption_read(CliDecryption *credentials, const CliDecryptionOptions *given,
                                  GError **error);
void cli_decryption_clear(CliDecryption *credentials);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliDecryption, cli_decryption_clear)

/* The content of an object that cms_decrypt_applies() to. */
Blob *cli_decryption_open(const CliDecryption *credentials, const CmsObject *object, GError **error);
