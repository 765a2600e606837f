/* The options that say which certificates and signatures are accepted. */
#pragma once

#include "cli/options/parse.h"
#include "cms/verify.h"

typedef struct {
    char **anchors, **crls, *at, *roots_module;
    gboolean public_roots, no_chain, allow_weak, any_purpose, online;
    bool soft; /* with `online`, a missing status is only a warning */
} CliTrustOptions;

#define CLI_CHAIN_OPTIONS(given)                                                                             \
    CLI_LIST("ca", &(given).anchors, "FILE", "A trusted root certificate"),                                  \
        CLI_LIST("crl", &(given).crls, "FILE", "A CRL; the whole chain then needs a revocation status"),     \
        CLI_FLAG("any-purpose", &(given).any_purpose,                                                        \
                 "Accept certificates without the key purpose emailProtection")
#define CLI_AT(given)                                                                                        \
    CLI_VALUE("at", &(given).at, "TIME", "Check certificates at this ISO 8601 time (default: now)")
#define CLI_ONLINE(given)                                                                                    \
    CLI_FLAG("online", &(given).online, "Ask the time-stamp authority, fetch CRLs and ask OCSP")
#define CLI_TRUST_OPTIONS(given)                                                                             \
    CLI_CHAIN_OPTIONS(given),                                                                                \
        CLI_FLAG("public-roots", &(given).public_roots, "Trust Mozilla's root certificates for e-mail"),     \
        CLI_VALUE("roots-module", &(given).roots_module, "FILE", "The same, from this PKCS #11 module"),     \
        CLI_FLAG("online", &(given).online,                                                                  \
                 "Fetch CRLs and ask OCSP; every certificate in the chain needs a revocation status"),       \
        CLI_AT(given),                                                                                       \
        CLI_FLAG("no-chain", &(given).no_chain, "Check the signature alone, trusting any certificate"),      \
        CLI_FLAG("allow-weak", &(given).allow_weak,                                                          \
                 "Accept algorithms and keys that are too weak to be secure")
#define CLI_DETACHED_CONTENT(value) CLI_VALUE("content", value, "FILE", "The content of a detached signature")

typedef struct {
    PkiTrust *trust; /* NULL without roots */
    PkiRevocation *online;
    PkiPublicRoots *public_roots;
    GPtrArray *certs;       /* the anchors, and those that were given */
    CmsVerifyOptions check; /* with countersignatures; results borrow from its certificates */
} CliTrust;

/* The option that gives trusted roots, such as "--ca"; NULL if there is none. */
const char *cli_trust_roots_option(const CliTrustOptions *given);
/* Fails unless the options say either what to trust, or to trust anything. */
MUST_USE bool cli_trust_require(const CliTrustOptions *given, GError **error);
/* `certs`, of X509, may complete chains. */
MUST_USE bool cli_trust_read(CliTrust *trust, const CliTrustOptions *given, const GPtrArray *certs,
                             GError **error);
void cli_trust_clear(CliTrust *trust);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliTrust, cli_trust_clear)

/* cms_verify()'s results, in which the error of a CAdES signature begins with its outcome. */
GPtrArray *cli_trust_verify(const CliTrust *trust, const CmsObject *object, const Blob *content,
                            GError **error);
/* "valid", "invalid" or "not yet decidable". */
const char *cli_trust_outcome(CmsOutcome outcome);
/* Adds a hint about --allow-weak to an ERROR_WEAK. Always returns false. */
bool cli_trust_advise(GError **error);
