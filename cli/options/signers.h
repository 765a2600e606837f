/* The options that name signers, for "sign" and "countersign". */
#pragma once

#include "cli/options/cades.h"
#include "cli/options/parse.h"
#include "cms/sign.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    char **keys, **certs, **password_files, *digest;
    CliCadesOptions cades;
} CliSignerOptions;

#define CLI_SIGNER_OPTIONS(given)                                                                            \
    CLI_LIST("key", &(given).keys, "FILE", "A signer's private key"),                                        \
        CLI_LIST("cert", &(given).certs, "FILE",                                                             \
                 "A signer's certificate, or another certificate to include"),                               \
        CLI_KEY_PASSWORD(&(given).password_files),                                                           \
        CLI_VALUE("digest", &(given).digest, "NAME", "The digest (default: the one that fits the key)"),     \
        CLI_CADES_OPTIONS((given).cades)

/* `g_auto(CliSigning) signing = {pki_bundle_new()};` */
typedef struct {
    PkiBundle bundle;
    CliTrust trust;
    CliCades cades;
} CliSigning;

MUST_USE bool cli_signing_read(CliSigning *signing, const CliSignerOptions *given,
                               const CliTrustOptions *chain, GError **error);
void cli_signing_clear(CliSigning *signing);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliSigning, cli_signing_clear)

/* A CmsSigner for each key, borrowing from `signing`. */
GArray *cli_signers(const CliSigning *signing, const CmsOptions *options, GError **error);
