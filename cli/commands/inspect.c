#include "cli/commands/commands.h"
#include "smime/mime/header.h"

#include "base/budget.h"
#include "cli/describe/layer.h"
#include "cli/io/files.h"
#include "cli/io/layers.h"
#include "cli/io/progress.h"
#include "cli/options/decryption.h"
#include "cli/options/parse.h"
#include "cli/options/trust.h"
#include "cms/content/compressed_data.h"

#include <openssl/pem.h>

static CliDecryptionOptions keys;
static CliTrustOptions chain;
static char *detached_content, *path;
static gboolean json, certs_only;

static const GOptionEntry options[] = {
    CLI_JSON(&json),
    CLI_FLAG("certs", &certs_only, "Print only the certificates that the input contains, as PEM"),
    CLI_DETACHED_CONTENT(&detached_content),
    CLI_CHAIN_OPTIONS(chain),
    CLI_AT(chain),
    CLI_DECRYPTION_OPTIONS(keys),
    {0},
};

static const CliHelp help = {"inspect", "[FILE]",
                             "Explains a CMS object or S/MIME message layer by layer. With a key it also "
                             "looks inside encrypted layers.\n"
                             "It tells whether signatures match, and checks chains only with --ca. It prints "
                             "no content. Its exit status\n"
                             "does not say whether a signature is valid; use \"verify\" for that.",
                             "Example:\n  sealgate inspect --json report.p7s"};

typedef struct {
    CliReport *report, *layers;
    const CliDecryption *decryption;
    const CmsVerifyOptions *check;
    GPtrArray *certs; /* of all layers */
} Walk;

static void describe_content(const Walk *walk, const char *state, const Blob *bytes,
                             const SmimeEntity *entity, const char *reason)
{
    CliReport *content = cli_report_object(walk->report, "content");
    g_autoptr(GMimeContentType) type = entity && entity->fields->len > 0 ? smime_entity_type(entity) : NULL;

    cli_report_text(content, "state", state);
    cli_report_text(content, "reason", reason);
    if (bytes)
        cli_report_number(content, "bytes", blob_size(bytes));
    cli_report_take(content, "mime_type", type ? g_mime_content_type_get_mime_type(type) : NULL);
}

static bool walk_layer(const Walk *walk, const SmimeLayer *layer, const char *wrapping, unsigned depth,
                       GError **error);

static bool walk_content(const Walk *walk, const CmsObject *object, Blob *content, unsigned depth,
                         GError **error)
{
    g_autoptr(SmimeLayer) inner = NULL;
    const char *wrapping;

    if (!cli_layer_inside(object, content, &inner, &wrapping, error))
        return false;
    if (inner)
        return walk_layer(walk, inner, wrapping, depth, error);

    g_autoptr(SmimeEntity) entity = smime_entity_parse(content, NULL);
    describe_content(walk, "readable", content, entity, NULL);
    return true;
}

/* NULL, with or without an error, if the content is not available. */
static Blob *content_of(const Walk *walk, const SmimeLayer *layer, unsigned depth, GError **error)
{
    if (smime_layer_is_encrypted(layer))
        return cli_decryption_is_given(&keys) ? cli_decryption_open(walk->decryption, layer->object, error)
                                              : NULL;
    if (layer->object->type == CMS_COMPRESSED)
        return cms_decompress(layer->object, budget_limits(), error);
    if (layer->content)
        return blob_ref(layer->content);
    return depth == 0 && detached_content ? cli_read(detached_content, error) : NULL;
}

static bool walk_layer(const Walk *walk, const SmimeLayer *layer, const char *wrapping, unsigned depth,
                       GError **error)
{
    const CmsObject *object = layer->object;
    g_autoptr(GError) cause = NULL;

    if (!cli_layer_check_depth(depth, error))
        return false;

    g_autoptr(Blob) content = content_of(walk, layer, depth, &cause);
    if (error_is(cause, ERROR_SYSTEM))
        return fail_with(error, &cause);
    cli_describe_layer(cli_report_object(walk->layers, NULL), object, wrapping, content, walk->check);
    for (unsigned i = 0; i < object->certs->len; i++)
        pki_certs_add(walk->certs, object->certs->pdata[i]);
    if (content)
        return walk_content(walk, object, content, depth + 1, error);
    if (object->type == CMS_COMPRESSED)
        return fail_with(error, &cause);
    if (smime_layer_is_encrypted(layer))
        describe_content(walk, "encrypted", NULL, NULL, cause ? cause->message : "no key was given");
    else
        describe_content(walk, object->type == CMS_SIGNED && object->signers->len == 0 ? "none" : "detached",
                         NULL, NULL, NULL);
    return true;
}

static bool print_certificates(const GPtrArray *certs, GError **error)
{
    for (unsigned i = 0; i < certs->len; i++)
        if (!PEM_write_X509(stdout, certs->pdata[i]))
            return fail_openssl(error, ERROR_SYSTEM, "cannot write a certificate");
    return certs->len > 0 || fail(error, ERROR_NO_KEY, "the input carries no certificate");
}

bool cli_inspect(int argc, char **argv, GError **error)
{
    g_auto(CliDecryption) decryption = {pki_bundle_new()};
    g_auto(CliTrust) trust = {0};
    g_auto(CliInput) input = {0};
    g_autoptr(CliReport) report = cli_report_new();
    g_autoptr(GPtrArray) certs = pki_certs_new();
    Walk walk = {report, cli_report_list(report, "layers", "layer"), &decryption, &trust.check, certs};

    if (!cli_parse(&help, options, argc, argv, &path, error))
        return false;
    if (json && certs_only)
        return fail(error, ERROR_USAGE, "--json and --certs exclude each other");
    if (!cli_decryption_read(&decryption, &keys, error)
        || !cli_trust_read(&trust, &chain, decryption.bundle.certs, error)
        || !cli_input_read_any(&input, path, error))
        return false;
    if (!input.layer)
        describe_content(&walk, "readable", input.message->body, input.message,
                         "the message has no S/MIME layer");

    /* The layers around a damaged one are still worth showing. */
    bool whole = !input.layer
        || walk_layer(&walk, input.layer, input.message ? cli_layer_wrapping(input.layer) : "none", 0, error);
    cli_progress_hide();
    if (certs_only)
        return whole && print_certificates(certs, error);
    if (!whole)
        describe_content(&walk, "damaged", NULL, NULL, (*error)->message);
    (json ? cli_report_print_json : cli_report_print_text)(report);
    return whole;
}
