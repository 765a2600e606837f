/* The options that name recipients, for "encrypt" and "mac". */
#pragma once

#include "cli/options/secrets.h"
#include "cms/recipient/recipient_write.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    char **certs, *originator_key, *originator_cert, **key_password_files;
    gboolean any_purpose;
    CliSecretOptions secrets;
} CliAudienceOptions;

#define CLI_AUDIENCE_OPTIONS(given)                                                                          \
    CLI_LIST("to", &(given).certs, "FILE", "A recipient's certificate"),                                     \
        CLI_SECRET_OPTIONS((given).secrets),                                                                 \
        CLI_FLAG("any-purpose", &(given).any_purpose, "Accept certificates that lack emailProtection"),      \
        CLI_VALUE("originator-key", &(given).originator_key, "FILE",                                         \
                  "Agree on keys with this key, not an ephemeral one"),                                      \
        CLI_VALUE("originator-cert", &(given).originator_cert, "FILE", "That key's certificate"),            \
        CLI_KEY_PASSWORD(&(given).key_password_files)

typedef struct {
    CmsAudience cms; /* borrows from the rest */
    GPtrArray *certs;
    CliSecrets secrets;
    PkiBundle originator;
} CliAudience;

MUST_USE bool cli_audience_read(CliAudience *audience, const CliAudienceOptions *given, GError **error);
void cli_audience_clear(CliAudience *audience);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliAudience, cli_audience_clear)
