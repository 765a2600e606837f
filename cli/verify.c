#include "cli/cli.h"

#include "cli/format.h"
#include "cli/keys.h"
#include "cms/verify.h"

static struct {
    char **anchors, **certs, *content, *at, *output, *input;
    gboolean no_chain, allow_weak;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("ca", &given.anchors, "FILE", "A trusted root certificate"),
    CLI_LIST("cert", &given.certs, "FILE", "A signer's or intermediate certificate"),
    CLI_VALUE("content", &given.content, "FILE", "The content of a detached signature"),
    CLI_VALUE("at", &given.at, "TIME", "Check certificates at this ISO 8601 time (default: now)"),
    CLI_FLAG("no-chain", &given.no_chain, "Check the signature alone, trusting any certificate"),
    CLI_FLAG("allow-weak", &given.allow_weak, "Accept algorithms and keys that no longer protect"),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "verify", "[FILE]",
    "Verifies a signature in DER, PEM, base64 or S/MIME, and prints the content only if every signer "
    "passes.\n"
    "Revocation is not checked, and the signer is not compared with a From field.",
    "Example:\n  sealgate verify --ca root.crt --content report.pdf -o /dev/null report.p7s"};

static bool verify_signed(const CmsObject *object, const Blob *content, GError **error)
{
    g_auto(PkiBundle) anchors = pki_bundle_new();
    g_auto(PkiBundle) others = pki_bundle_new();
    g_autoptr(PkiTrust) trust = pki_trust_new();
    CmsVerifyOptions check = {given.no_chain ? NULL : trust, others.certs, time(NULL), given.allow_weak};

    if (!given.anchors && !given.no_chain)
        return fail(error, ERROR_USAGE,
                    "give the trusted root with --ca, or --no-chain to check the signature alone");
    if ((given.at && !cli_parse_time("--at", given.at, &check.at, error))
        || !cli_keys_read_certs(&anchors, given.anchors, error)
        || !cli_keys_read_certs(&others, given.certs, error))
        return false;
    for (unsigned i = 0; i < anchors.certs->len; i++) {
        pki_trust_add_anchor(trust, anchors.certs->pdata[i]);
        pki_certs_add(others.certs, anchors.certs->pdata[i]);
    }

    g_autoptr(GPtrArray) results = cms_verify(object, content, &check, error);
    for (unsigned i = 0; results && i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (result->remark)
            cli_warn("signature %u matches, but %s", i + 1, result->remark);
    }
    return results && cms_verify_all_signers(results, error);
}

static Blob *content_of(const SmimeLayer *layer, GError **error)
{
    if (given.content && layer->content && blob_size(layer->content) > 0)
        return fail_null(error, ERROR_USAGE, "the input holds its own content; leave out --content");
    if (given.content)
        return cli_read(given.content, error);
    if (layer->content)
        return blob_ref(layer->content);
    if (layer->object->signers->len == 0)
        return fail_null(error, ERROR_INVALID, "there is no signature: the input holds certificates only");
    return fail_null(error, ERROR_USAGE, "the signature is detached; give its content with --content");
}

bool cli_verify(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;
    if (given.anchors && given.no_chain)
        return fail(error, ERROR_USAGE, "--ca and --no-chain exclude each other");

    g_autoptr(SmimeLayer) layer = cli_read_layer(given.input, error);
    if (!layer)
        return false;
    if (layer->object->type != CMS_SIGNED)
        return fail(error, ERROR_INVALID, "the input is %s, not a signature; use \"sealgate decrypt\"",
                    cms_type_name(layer->object->type));

    g_autoptr(Blob) content = content_of(layer, error);
    if (content && verify_signed(layer->object, content, error))
        return cli_write(given.output, content, 0666, error);
    if (error_is(*error, ERROR_WEAK)) {
        g_autoptr(GError) weak = g_steal_pointer(error);
        error_set(error, ERROR_WEAK, "%s; --allow-weak accepts it", weak->message);
    }
    return false;
}
