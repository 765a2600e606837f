#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/io/files.h"
#include "cli/io/layers.h"
#include "cli/options/cades.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "cms/content/digested_data.h"

static CliTrustOptions chain;
static CliCadesOptions demand;
static struct {
    char **certs, *content, *output, *input;
} given;

static const GOptionEntry options[] = {
    CLI_TRUST_OPTIONS(chain),
    CLI_VALUE("cades", &demand.level, "LEVEL", "Require at least bes, epes, t, c or x-long"),
    CLI_VALUE("policy", &demand.policy, "OID", "Require this signature policy"),
    CLI_POLICY_FILE(demand),
    CLI_GRACE(demand),
    CLI_LIST("cert", &given.certs, "FILE", "A signer's or intermediate certificate"),
    CLI_DETACHED_CONTENT(&given.content),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "verify", "[FILE]",
    "Verifies a signature or digest in DER, PEM, base64 or S/MIME. The content is printed only if every "
    "signer\n"
    "and countersigner passes. Revocation is checked only with --crl or --online. The certificate is not\n"
    "compared with the From address.",
    "Example:\n  sealgate verify --ca root.crt --content report.pdf -o /dev/null report.p7s"};

static bool verify_signed(const CmsObject *object, const Blob *content, GError **error)
{
    g_auto(PkiBundle) others = pki_bundle_new();
    g_auto(CliTrust) trust = {0};
    g_auto(CliCades) cades = {0};

    if (!cli_cades_read(&cades, &demand, error) || !cli_keys_read_certs(&others, given.certs, error)
        || !cli_trust_require(&chain, error) || !cli_trust_read(&trust, &chain, others.certs, error))
        return false;
    if (chain.no_chain && (cades.level >= CMS_CADES_T || demand.grace))
        return fail(error, ERROR_USAGE, "%s needs --ca, as anybody can make a time-stamp that has no chain",
                    demand.grace ? "--grace" : "--cades t or higher");
    trust.check.cades = (CmsCadesDemand){cades.level, cades.policy, cades.policy.oid != NULL, cades.grace};

    g_autoptr(GPtrArray) results = cli_trust_verify(&trust, object, content, error);
    for (unsigned i = 0; results && i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (result->remark)
            warning_report("signature %u matches, but %s", i + 1, result->remark);
    }
    return results && cms_verify_all_signers(results, error);
}

/* Anybody can make DigestedData or CompressedData, so they must not pass if the options ask for a signer. */
static bool verify_unsigned(const CmsObject *object, const Blob *content, GError **error)
{
    bool compressed = object->type == CMS_COMPRESSED;
    const char *roots = cli_trust_roots_option(&chain);

    if (roots || demand.level || demand.policy)
        return fail(error, ERROR_UNTRUSTED, "the input is %s, which has no signer for %s to check",
                    cms_type_name(object->type),
                    roots              ? roots
                        : demand.level ? "--cades"
                                       : "--policy");
    if (compressed && (chain.no_chain || given.certs))
        return fail(error, ERROR_UNTRUSTED,
                    "the input is CompressedData, which has no signer for %s to check",
                    chain.no_chain ? "--no-chain" : "--cert");
    if (!compressed && !cms_digested_data_check(object, content, chain.allow_weak, error))
        return false;
    warning_report("%s, but the content is not signed",
                   compressed ? "it is decompressed" : "the digest matches");
    return true;
}

bool cli_verify(int argc, char **argv, GError **error)
{
    g_auto(CliInput) input = {0};

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_input_read(&input, given.input, error) || !cli_layer_skip_compression(&input, error))
        return false;

    const CmsObject *object = input.layer->object;
    if (object->type != CMS_SIGNED && object->type != CMS_DIGESTED && object->type != CMS_COMPRESSED)
        return fail(error, ERROR_INVALID, "the input is %s, not a signature%s", cms_type_name(object->type),
                    object->type == CMS_DATA ? "" : "; use \"sealgate decrypt\"");

    g_autoptr(Blob) content = cli_input_content(&input, given.content, error);
    if (!content || !(object->type == CMS_SIGNED ? verify_signed : verify_unsigned)(object, content, error))
        return cli_trust_advise(error);

    g_autoptr(Blob) plain = cli_layer_printed(&input, content, error);
    return plain && cli_write(given.output, plain, 0666, error);
}
