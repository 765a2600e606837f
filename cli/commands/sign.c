#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/io/input.h"
#include "cli/options/content.h"
#include "cli/options/format.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "cli/options/signers.h"
#include "cli/options/trust.h"

static CliSignerOptions named;
static CliTrustOptions chain = {.soft = true};
static CliContentOptions given;
static char *detached_content;
static gboolean detached, add, certs_only;

static const GOptionEntry options[] = {
    CLI_SIGNER_OPTIONS(named),
    CLI_CHAIN_OPTIONS(chain),
    CLI_ONLINE(chain),
    CLI_PROFILE(&given.profile),
    CLI_LIST("variant", &given.variants, "NAME", "key-id, no-attributes or pss"),
    CLI_FLAG("detached", &detached, "Leave the content out; with smime, make multipart/signed"),
    CLI_FLAG("add", &add, "The input is a signature; add these signers to it"),
    CLI_DETACHED_CONTENT(&detached_content),
    CLI_FLAG("certs-only", &certs_only, "Sign nothing; write a message that holds only the certificates"),
    CLI_CONTENT_OPTIONS(given, CLI_ALL_FORMATS),
    {0},
};

static const CliHelp help = {
    "sign", "[FILE]",
    "Signs a message or any other file, or standard input. With --format der or pem, the input is signed as\n"
    "binary data, not as a mail message.",
    "Examples:\n"
    "  sealgate sign --key alice.key --cert alice.crt --detached --format der -o report.p7s report.pdf\n"
    "  sealgate sign --key bob.key --cert bob.crt --add --content report.pdf -o report.p7s report.p7s\n"
    "  sealgate sign --key alice.p12 --cades x-long --ca root.crt --online --tsa http://tsa.example/ "
    "mail.eml"};

static bool add_signers(CmsObject *object, const CliSigning *signing, const Blob *content,
                        const CmsOptions *chosen, GError **error)
{
    g_autoptr(GArray) signers = cli_signers(signing, chosen, error);

    for (unsigned i = 0; signers && i < signers->len; i++)
        if (!cms_sign_add(object, content, &g_array_index(signers, CmsSigner, i), error))
            return false;
    return signers != NULL;
}

static bool sign_content(const CliSigning *signing, GError **error)
{
    g_auto(CliContent) content = {0};
    g_autoptr(CmsObject) object = cms_sign_begin();
    CmsOptions chosen = {.digest = named.digest};
    CliSignedOutput output = {given.output, .detached = detached};

    if (detached_content)
        return fail(error, ERROR_USAGE,
                    "--content goes with --add; name the file to sign as the last argument");
    given.clear = detached;
    if (!cli_format_parse(given.format, CLI_SMIME, &output.format, error)
        || !cli_content_read(&content, &given, output.format, &chosen, error)
        || !add_signers(object, signing, content.bytes, &chosen, error))
        return false;
    if (output.format == CLI_SMIME && detached && !content.relay_safe) {
        warning_report("the content cannot be made 7-bit without damaging it, so the signature is opaque");
        output.detached = false;
    }
    output.message = content.message;
    return cli_write_signed(&output, object, content.bytes, error);
}

/* Otherwise the new signer might sign other content than the old ones did. */
static bool check_matches(const CmsObject *object, const Blob *content, const PkiBundle *bundle,
                          GError **error)
{
    g_autoptr(GPtrArray) results =
        cms_verify(object, content, &(CmsVerifyOptions){.certs = bundle->certs, .allow_weak = true}, error);

    return results && cms_verify_all_signers(results, error);
}

static bool add_to_signature(const CliSigning *signing, GError **error)
{
    g_auto(CliInput) input = {0};
    CmsOptions chosen = {.digest = named.digest};
    CliSignedOutput output = {given.output};

    if (given.nest || given.content_type)
        return fail(error, ERROR_USAGE,
                    "--add keeps the signature's content, so --nest and --content-type do not apply");
    if (!cli_keys_set_options(&chosen, given.profile, given.variants, error)
        || !cli_input_read(&input, given.input, error)
        || !cli_format_parse_signed(given.format, &input, &output, error))
        return false;
    output.detached |= detached && output.format != CLI_SMIME;

    CmsObject *object = input.layer->object;
    g_autoptr(Blob) content = cli_input_content(&input, detached_content, error);
    return content && check_matches(object, content, &signing->bundle, error)
        && add_signers(object, signing, content, &chosen, error)
        && cli_write_signed(&output, object, content, error);
}

static bool carry_certificates(PkiBundle *bundle, GError **error)
{
    CmsOptions chosen = {0};
    CliSignedOutput output = {given.output};

    if (named.keys || given.input || add || detached || named.cades.level)
        return fail(error, ERROR_USAGE, "--certs-only takes --cert, and neither a key nor content");
    if (!cli_require(named.certs, "--cert", error) || !cli_keys_read_certs(bundle, named.certs, error)
        || !cli_keys_set_options(&chosen, given.profile, NULL, error)
        || !cli_format_parse(given.format, CLI_SMIME, &output.format, error))
        return false;

    g_autoptr(CmsObject) object = cms_sign_certs_only(bundle->certs, chosen.profile);
    return cli_write_signed(&output, object, NULL, error);
}

bool cli_sign(int argc, char **argv, GError **error)
{
    g_auto(CliSigning) signing = {pki_bundle_new()};

    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;
    if (certs_only)
        return carry_certificates(&signing.bundle, error);
    return cli_signing_read(&signing, &named, &chain, error)
        && (add ? add_to_signature : sign_content)(&signing, error);
}
