#include "milter/admin/certs/file.h"

#include "base/budget.h"
#include "cms/verify.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/secret_file.h"
#include "smime/layer.h"
#include "smime/mime/header.h"
#include "smime/saved.h"

static bool add_signers(const SmimeLayer *layer, GPtrArray *certs, GError **error)
{
    CmsVerifyOptions options = {.at = time(NULL), .allow_weak = true, .only_attributes = !layer->content};

    if (layer->object->type != CMS_SIGNED)
        return fail(error, ERROR_USAGE,
                    "the message is not signed on the outside; give it as the gateway has delivered it, or "
                    "open it with \"sealgate decrypt\"");

    g_autoptr(GPtrArray) results = cms_verify(layer->object, layer->content, &options, error);
    for (unsigned i = 0; results && i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (!result->error)
            pki_certs_add(certs, result->cert);
    }
    return results && (certs->len > 0 || cms_verify_all_signers(results, error));
}

/* Leaves `certs` empty if the file is neither an S/MIME message nor a signature (smime.p7s). */
static bool read_message(const char *path, const Limits *limits, GPtrArray *certs, GError **error)
{
    g_autoptr(GBytes) bytes = pki_secret_file_load(path, NULL);
    g_auto(Budget) budget;

    budget_open(&budget, limits, bytes ? g_bytes_get_size(bytes) : 0);
    if (!bytes)
        return true;

    g_autoptr(Blob) saved = blob_new_bytes(bytes);
    g_autoptr(Blob) sent = smime_saved_as_sent(saved, NULL);
    g_autoptr(SmimeEntity) message = sent ? smime_entity_parse(sent, NULL) : NULL;
    bool is_smime = message && smime_has_layer(message);
    g_autoptr(SmimeLayer) layer =
        is_smime ? smime_layer_read(message, limits, error) : smime_layer_of_object(saved, limits, NULL);

    if (!is_smime && (!layer || layer->object->signers->len == 0))
        return true;
    return budget_final_result(layer && add_signers(layer, certs, error), error);
}

static bool read_certificates(const char *path, GPtrArray *certs, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (!pki_bundle_read(&bundle, path, NULL, error))
        return false;
    for (unsigned i = 0; i < bundle.certs->len; i++)
        if (bundle.certs->len == 1 || !X509_check_ca(bundle.certs->pdata[i]))
            pki_certs_add(certs, bundle.certs->pdata[i]);
    return certs->len > 0
        || fail(error, ERROR_USAGE, "%s has %s; give a file with the one certificate that you mean", path,
                bundle.certs->len ? "the certificates of several CAs" : "no certificate");
}

GPtrArray *admin_cert_file_read(const MilterGateway *gateway, const char *path, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();

    if (!read_message(path, &gateway->config->limits, certs, error)) {
        g_prefix_error(error, "%s: ", path);
        return NULL;
    }
    return certs->len > 0 || read_certificates(path, certs, error) ? g_steal_pointer(&certs) : NULL;
}
