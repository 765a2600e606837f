/* The options that name signers, for "sign" and "countersign". */
#pragma once

#include "cli/cli.h"
#include "cms/sign.h"
#include "pki/bundle.h"

typedef struct {
    char **keys, **certs, *password_file, *digest;
} CliSignerOptions;

#define CLI_SIGNER_OPTIONS(given)                                                                            \
    CLI_LIST("key", &(given).keys, "FILE", "A signer's private key"),                                        \
        CLI_LIST("cert", &(given).certs, "FILE", "A signer's certificate, or another to send along"),        \
        CLI_KEY_PASSWORD(&(given).password_file),                                                            \
        CLI_VALUE("digest", &(given).digest, "NAME", "The digest (default: the one that fits the key)")

MUST_USE bool cli_signers_read(PkiBundle *bundle, const CliSignerOptions *given, GError **error);
/* A CmsSigner for each of the bundle's keys, borrowing from it. */
GArray *cli_signers(const PkiBundle *bundle, const CmsOptions *options, GError **error);
