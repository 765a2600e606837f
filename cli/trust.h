/* The options that say which signatures count, for "verify" and "countersign". */
#pragma once

#include "cli/cli.h"
#include "cms/verify.h"

typedef struct {
    char **anchors, **crls, *at;
    gboolean no_chain, allow_weak, any_purpose, online;
} CliTrustOptions;

#define CLI_TRUST_OPTIONS(given)                                                                             \
    CLI_LIST("ca", &(given).anchors, "FILE", "A trusted root certificate"),                                  \
        CLI_LIST("crl", &(given).crls, "FILE", "A revocation list; the whole chain then needs status"),      \
        CLI_FLAG("online", &(given).online, "Fetch CRLs and ask OCSP; the whole chain needs status"),        \
        CLI_FLAG("any-purpose", &(given).any_purpose, "Accept certificates that lack emailProtection"),      \
        CLI_VALUE("at", &(given).at, "TIME", "Check certificates at this ISO 8601 time (default: now)"),     \
        CLI_FLAG("no-chain", &(given).no_chain, "Check the signature alone, trusting any certificate"),      \
        CLI_FLAG("allow-weak", &(given).allow_weak, "Accept algorithms and keys that no longer protect")
#define CLI_DETACHED_CONTENT(value) CLI_VALUE("content", value, "FILE", "The content of a detached signature")

/* cms_verify()'s results, with countersignatures. They borrow from `certs`, to which the anchors are added.
 */
GPtrArray *cli_trust_verify(const CliTrustOptions *given, const CmsObject *object, const Blob *content,
                            GPtrArray *certs, GError **error);
/* Adds to an ERROR_WEAK how to accept it. Always false. */
bool cli_trust_advise(GError **error);
