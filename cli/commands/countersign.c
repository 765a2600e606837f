#include "cli/commands/commands.h"

#include "cli/io/input.h"
#include "cli/options/content.h"
#include "cli/options/format.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "cli/options/signers.h"
#include "cli/options/trust.h"

static CliSignerOptions named;
static CliTrustOptions trust;
static struct {
    char *profile, **variants, *number, *content, *format, *output, *input;
} given;

static const GOptionEntry options[] = {
    CLI_SIGNER_OPTIONS(named),
    CLI_PROFILE(&given.profile),
    CLI_LIST("variant", &given.variants, "NAME", "key-id or pss"),
    CLI_VALUE("signer", &given.number, "NUMBER",
              "The signature, as \"inspect\" numbers it (default: all top-level signatures)"),
    CLI_TRUST_OPTIONS(trust),
    CLI_DETACHED_CONTENT(&given.content),
    CLI_VALUE("format", &given.format, "FORMAT", "smime, der or pem (default: the input's)"),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "countersign", "[FILE]",
    "Adds a countersignature, which signs an existing signature. It first verifies that signature, and any\n"
    "signatures that this one countersigns. Needs --ca or --no-chain.",
    "Example:\n  sealgate countersign --key notary.key --cert notary.crt --ca root.crt -o deed.p7m deed.p7m"};

static bool check_good(const CmsSignerResult *result, const char *number, GError **error)
{
    return !result->error
        || fail(error, result->error->code, "signature %s is not countersigned: %s", number,
                result->error->message);
}

/* Follows a number such as 2.1 down the results. */
static bool find_target(const GPtrArray *results, GPtrArray *targets, GError **error)
{
    g_auto(GStrv) steps = g_strsplit(given.number, ".", -1);
    const CmsSignerResult *result = NULL;
    g_autoptr(GString) path = g_string_new(NULL);

    for (char **step = steps; *step; step++) {
        guint64 index;

        if (results->len == 0 || !g_ascii_string_to_unsigned(*step, 10, 1, results->len, &index, NULL))
            return fail(error, ERROR_USAGE, "there is no signature %s; \"sealgate inspect\" numbers them",
                        given.number);
        result = results->pdata[index - 1];
        g_string_append_printf(path, "%s%s", path->len ? "." : "", *step);
        if (!check_good(result, path->str, error))
            return false;
        results = result->countersignatures;
    }
    if (result)
        g_ptr_array_add(targets, (void *)result->info);
    return cli_require(result, "a number after --signer", error);
}

static bool find_targets(const GPtrArray *results, GPtrArray *targets, GError **error)
{
    if (given.number)
        return find_target(results, targets, error);
    for (unsigned i = 0; i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];
        g_autofree char *number = g_strdup_printf("%u", i + 1);

        if (!check_good(result, number, error))
            return false;
        g_ptr_array_add(targets, (void *)result->info);
    }
    return true;
}

static bool countersign(CmsObject *object, const Blob *content, const CliSigning *signing,
                        const CmsOptions *chosen, GError **error)
{
    g_autoptr(GPtrArray) targets = g_ptr_array_new();
    g_autoptr(GPtrArray) results = cli_trust_verify(&signing->trust, object, content, error);

    if (!results || !find_targets(results, targets, error))
        return cli_trust_advise(error);

    g_autoptr(GArray) signers = cli_signers(signing, chosen, error);
    for (unsigned i = 0; signers && i < targets->len; i++)
        for (unsigned k = 0; k < signers->len; k++)
            if (!cms_sign_counter(object, targets->pdata[i], &g_array_index(signers, CmsSigner, k), error))
                return false;
    return signers != NULL;
}

bool cli_countersign(int argc, char **argv, GError **error)
{
    g_auto(CliSigning) signing = {pki_bundle_new()};
    g_auto(CliInput) input = {0};

    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;

    CmsOptions chosen = {.digest = named.digest};
    CliSignedOutput output = {given.output};
    if (!cli_signing_read(&signing, &named, &trust, error) || !cli_trust_require(&trust, error)
        || !cli_keys_set_options(&chosen, given.profile, given.variants, error)
        || !cli_input_read(&input, given.input, error)
        || !cli_format_parse_signed(given.format, &input, &output, error))
        return false;

    g_autoptr(Blob) content = cli_input_content(&input, given.content, error);
    return content && countersign(input.layer->object, content, &signing, &chosen, error)
        && cli_write_signed(&output, input.layer->object, content, error);
}
