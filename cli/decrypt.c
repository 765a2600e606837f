#include "cli/cli.h"

#include "cli/format.h"
#include "cli/keys.h"
#include "cms/decrypt.h"
#include "cms/recipient.h"

static struct {
    char **keys, **certs, *key_password_file, *output, *input;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("key", &given.keys, "FILE", "The recipient's private key"),
    CLI_LIST("cert", &given.certs, "FILE", "The key's certificate, or a sender's for key agreement"),
    CLI_KEY_PASSWORD(&given.key_password_file),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "decrypt", "[FILE]",
    "Decrypts one layer in DER, PEM, base64 or S/MIME, and prints the content only if every check passes.\n"
    "Without the key's certificate every recipient is tried; give it wherever strangers can see the outcome.",
    "Example:\n  sealgate decrypt --key bob.key --cert bob.crt sealed.eml | sealgate verify --ca root.crt"};

/* One holder for each certificate of each key, and one without for a key that has none. */
static GArray *holders_of(const PkiBundle *bundle)
{
    GArray *holders = g_array_new(false, false, sizeof(CmsKeyHolder));

    for (unsigned i = 0; i < bundle->keys->len; i++) {
        CmsKeyHolder holder = {bundle->keys->pdata[i], .others = bundle->certs};

        for (unsigned k = 0; k < bundle->certs->len; k++) {
            if (cli_keys_pair(bundle->certs->pdata[k], holder.key)) {
                holder.cert = bundle->certs->pdata[k];
                g_array_append_val(holders, holder);
            }
        }
        if (!holder.cert)
            g_array_append_val(holders, holder);
    }
    return holders;
}

/* With a certificate that is a recipient but not the key's, trying every recipient would only give noise. */
static bool check_certs_are_not_strangers(const CmsObject *object, const CmsKeyHolder *holder, GError **error)
{
    for (unsigned i = 0; !holder->cert && i < object->recipients->len; i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);

        for (unsigned k = 0; k < holder->others->len; k++)
            if (cms_cert_id_matches(&recipient->id, holder->others->pdata[k]))
                return fail(error, ERROR_NO_KEY, "the key does not belong to the certificate");
    }
    return true;
}

static bool recover_key(const CmsObject *object, const PkiBundle *bundle, size_t size, Secret *key,
                        GError **error)
{
    g_autoptr(GArray) holders = holders_of(bundle);
    g_autoptr(GError) best = NULL;

    for (unsigned i = 0; i < holders->len; i++) {
        const CmsKeyHolder *holder = &g_array_index(holders, CmsKeyHolder, i);

        if (error_is(best, ERROR_NO_KEY))
            g_clear_error(&best);
        if (check_certs_are_not_strangers(object, holder, best ? NULL : &best)
            && cms_recipients_open(object, holder, size, key, best ? NULL : &best))
            return true;
    }
    return fail_with(error, &best);
}

bool cli_decrypt(int argc, char **argv, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_auto(Secret) key = {0};
    CmsCipherJob job;

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_require(given.keys, "--key", error)
        || !cli_keys_read_identity(&bundle, given.keys, given.certs, given.key_password_file, error))
        return false;

    g_autoptr(SmimeLayer) layer = cli_read_layer(given.input, error);
    if (!layer)
        return false;
    if (!smime_layer_is_envelope(layer))
        return fail(error, ERROR_INVALID, "the input is %s, not encrypted; use \"sealgate verify\"",
                    cms_type_name(layer->object->type));
    if (!cms_decrypt_prepare(&job, layer->object, error)
        || !recover_key(layer->object, &bundle, job.setup.key_size, &key, error))
        return false;

    g_autoptr(Blob) content = cms_decrypt(layer->object, &job, &key, bundle.certs, error);
    if (content && layer->object->signers->len > 0)
        cli_warn("the content is also signed; the signature matches, but its certificate was not checked");
    return content && cli_write(given.output, content, 0600, error);
}
