#include "cli/commands/commands.h"

#include "cli/io/input.h"
#include "cli/options/cades.h"
#include "cli/options/format.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "cms/cades/raise.h"

static CliCadesOptions level;
static CliTrustOptions chain;
static struct {
    char **certs, *content, *format, *output, *input;
} given;

static const GOptionEntry options[] = {
    CLI_VALUE("cades", &level.level, "LEVEL", "t, c or x-long"),
    CLI_AUTHORITY_OPTIONS(level),
    CLI_GRACE(level),
    CLI_CHAIN_OPTIONS(chain),
    CLI_ONLINE(chain),
    CLI_LIST("cert", &given.certs, "FILE",
             "The certificate of a signer, a time-stamp authority or an intermediate CA"),
    CLI_DETACHED_CONTENT(&given.content),
    CLI_VALUE("format", &given.format, "FORMAT", "smime, der or pem (default: the input's)"),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "raise", "[FILE]",
    "Verifies a signature, and raises every signer to a higher level of CAdES. It needs no private key. A\n"
    "trusted time-stamp is kept, so --tsa is only for a signature that has none.",
    "Examples:\n"
    "  sealgate raise --cades t --ca root.crt --online --tsa http://tsa.example/ -o deed.p7m deed.p7m\n"
    "  sealgate raise --cades x-long --ca root.crt --online --grace 4h -o deed.p7m deed.p7m"};

static bool check_signer(const CmsSignerResult *result, const CliCades *cades, GError **error)
{
    if (result->error)
        return fail(error, result->error->code, "%s", result->error->message);
    return result->cades.proven_at || cades->authority
        || fail(error, ERROR_USAGE, "it has no trusted time-stamp; name an authority with --tsa");
}

static bool prefix_error(unsigned index, GError **error)
{
    g_prefix_error(error, "signature %u is not raised: ", index + 1);
    return false;
}

/* No authority is asked until all signatures are known to be good. */
static bool raise_all(CmsObject *object, const GPtrArray *results, const CliCades *cades, GError **error)
{
    for (unsigned i = 0; i < results->len; i++)
        if (!check_signer(results->pdata[i], cades, error))
            return prefix_error(i, error);
    if (!cms_verify_all_signers(results, error))
        return false;
    for (unsigned i = 0; i < results->len; i++)
        if (!cms_cades_raise(object, results->pdata[i], cades, error))
            return prefix_error(i, error);
    return true;
}

static bool read_options(CliCades *cades, CliTrust *trust, GError **error)
{
    g_auto(PkiBundle) others = pki_bundle_new();

    if (!cli_require(level.level, "--cades", error) || !cli_cades_read(cades, &level, error))
        return false;
    if (cades->level < CMS_CADES_T)
        return fail(error, ERROR_USAGE,
                    "--cades takes t, c or x-long here; lower levels can be chosen only when signing");
    if (level.grace && cades->level == CMS_CADES_T)
        return fail(
            error, ERROR_USAGE,
            "--grace applies to the revocation status that levels c and x-long record; level t records none");
    chain.soft = cades->level == CMS_CADES_T;
    if (!cli_cades_check_raising(cades, &chain, error) || !cli_keys_read_certs(&others, given.certs, error)
        || !cli_trust_read(trust, &chain, others.certs, error))
        return false;
    cades->trust = trust->trust;
    return true;
}

bool cli_raise(int argc, char **argv, GError **error)
{
    g_auto(CliCades) cades = {0};
    g_auto(CliTrust) trust = {0};
    g_auto(CliInput) input = {0};

    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;

    CliSignedOutput output = {given.output};
    if (!read_options(&cades, &trust, error) || !cli_input_read(&input, given.input, error)
        || !cli_format_parse_signed(given.format, &input, &output, error))
        return false;

    CmsObject *object = input.layer->object;
    g_autoptr(Blob) content = cli_input_content(&input, given.content, error);
    g_autoptr(GPtrArray) results = content ? cli_trust_verify(&trust, object, content, error) : NULL;
    return results && raise_all(object, results, &cades, error)
        && cli_write_signed(&output, object, content, error);
}
