/* The options that name recipients, for "encrypt" and "mac". */
#pragma once

#include "cli/options/parse.h"
#include "cli/options/secrets.h"
#include "cms/recipient/recipient_write.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    char **certs, *originator_key, *originator_cert, **key_password_files;
    gboolean any_purpose;
    CliSecretOptions secrets;
} CliRecipientOptions;

#define CLI_RECIPIENT_OPTIONS(given)                                                                         \
    CLI_LIST("to", &(given).certs, "FILE", "A recipient's certificate"),                                     \
        CLI_SECRET_OPTIONS((given).secrets),                                                                 \
        CLI_FLAG("any-purpose", &(given).any_purpose,                                                        \
                 "Accept certificates without the key purpose emailProtection"),                             \
        CLI_VALUE("originator-key", &(given).originator_key, "FILE",                                         \
                  "Use this private key for key agreement, not an ephemeral key"),                           \
        CLI_VALUE("originator-cert", &(given).originator_cert, "FILE", "That key's certificate"),            \
        CLI_KEY_PASSWORD(&(given).key_password_files)

typedef struct {
    CmsRecipientList cms; /* borrows from the rest */
    GPtrArray *certs;
    CliSecrets secrets;
    PkiBundle originator;
} CliRecipients;

MUST_USE bool cli_recipients_read(CliRecipients *recipients, const CliRecipientOptions *given,
                                  GError **error);
void cli_recipients_clear(CliRecipients *recipients);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliRecipients, cli_recipients_clear)
