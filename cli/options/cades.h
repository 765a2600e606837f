/* The options that say which level of CAdES to make, or to require. */
#pragma once

#include "cli/options/parse.h"
#include "cli/options/trust.h"

typedef struct {
    char *level, *policy, *policy_uri, *policy_file, *authority, *authority_digest, *grace;
} CliCadesOptions;

#define CLI_AUTHORITY_OPTIONS(given)                                                                         \
    CLI_VALUE("tsa", &(given).authority, "URL",                                                              \
              "The time-stamp authority, for level t and higher; needs --online"),                           \
        CLI_VALUE("tsa-digest", &(given).authority_digest, "NAME",                                           \
                  "The digest for the time-stamp request (default: the signer's)")
#define CLI_POLICY_FILE(given)                                                                               \
    CLI_VALUE("policy-file", &(given).policy_file, "FILE",                                                   \
              "The signature policy's document, to compute its hash")
#define CLI_CADES_OPTIONS(given)                                                                             \
    CLI_VALUE("cades", &(given).level, "LEVEL",                                                              \
              "bes, epes, t, c or x-long (default: none, or the profile's)"),                                \
        CLI_VALUE("policy", &(given).policy, "OID", "The signature policy, for level epes and higher"),      \
        CLI_VALUE("policy-uri", &(given).policy_uri, "URI", "Where the signature policy is published"),      \
        CLI_POLICY_FILE(given), CLI_AUTHORITY_OPTIONS(given)
#define CLI_GRACE(given)                                                                                     \
    CLI_VALUE("grace", &(given).grace, "DURATION",                                                           \
              "Revocation status must date from at least this long after the time-stamp, such as 4h")

/* It owns its policy's document. */
typedef CmsCadesOptions CliCades;

/* Reads the values, and leaves the trust for the caller to set. */
MUST_USE bool cli_cades_read(CliCades *cades, const CliCadesOptions *given, GError **error);
void cli_cades_clear(CliCades *cades);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliCades, cli_cades_clear)

/* These fail unless the options are enough to raise a signature to their level, or to sign at that level. */
MUST_USE bool cli_cades_check_raising(const CliCades *cades, const CliTrustOptions *trust, GError **error);
MUST_USE bool cli_cades_check_signing(const CliCades *cades, const CliTrustOptions *trust, GError **error);
