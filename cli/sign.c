#include "cli/cli.h"

#include "cli/format.h"
#include "cli/keys.h"
#include "cms/signed_data.h"
#include "smime/protect.h"

static struct {
    char **keys, **certs, **variants, *password_file, *profile, *digest, *format, *output, *input;
    gboolean detached;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("key", &given.keys, "FILE", "The signer's private key"),
    CLI_LIST("cert", &given.certs, "FILE", "The signer's certificate, and others to send along"),
    CLI_KEY_PASSWORD(&given.password_file),
    CLI_FLAG("detached", &given.detached, "Leave the content out; with smime, make multipart/signed"),
    CLI_VALUE("profile", &given.profile, "NAME", "The profile (default: the key's)"),
    CLI_VALUE("digest", &given.digest, "NAME", "The digest (default: the one that fits the key)"),
    CLI_LIST("variant", &given.variants, "NAME", "key-id, no-attributes or pss"),
    CLI_VALUE("format", &given.format, "FORMAT", "smime (default), der or pem"),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "sign", "[FILE]", "Signs a message, or standard input. With der and pem the input is taken as binary.",
    "Example:\n  sealgate sign --key alice.key --cert alice.crt --detached --format der -o report.p7s "
    "report.pdf"};

static bool find_cert(const PkiBundle *bundle, CmsSigner *signer, GError **error)
{
    g_autoptr(GError) unfit = NULL;

    for (unsigned i = 0; i < bundle->certs->len; i++) {
        X509 *cert = bundle->certs->pdata[i];

        if (cli_keys_pair(cert, signer->key)
            && (!signer->cert || pki_cert_not_after(cert) > pki_cert_not_after(signer->cert)))
            signer->cert = cert;
    }
    if (!signer->cert)
        return bundle->certs->len == 0
            ? cli_require(NULL, "--cert", error)
            : fail(error, ERROR_NO_KEY, "the key does not belong to the certificate");
    if (!pki_cert_check_use(signer->cert, PKI_USE_SIGN, &unfit)
        || !pki_cert_check_dates(signer->cert, time(NULL), &unfit))
        cli_warn("the certificate %s; recipients will refuse the signature", unfit->message);
    return true;
}

static bool same_holder(X509 *cert, X509 *other)
{
    return X509_NAME_cmp(X509_get_subject_name(cert), X509_get_subject_name(other)) == 0;
}

/* The signer's own if it can encrypt, else another with the same subject. */
static X509 *find_encryption_cert(const PkiBundle *bundle, X509 *own)
{
    if (pki_cert_check_use(own, PKI_USE_ENCRYPT, NULL))
        return own;
    for (unsigned i = 0; i < bundle->certs->len; i++)
        if (same_holder(own, bundle->certs->pdata[i])
            && pki_cert_check_use(bundle->certs->pdata[i], PKI_USE_ENCRYPT, NULL))
            return bundle->certs->pdata[i];
    return NULL;
}

static bool add_signers(CmsObject *object, const PkiBundle *bundle, const Blob *content,
                        const CmsOptions *chosen, GError **error)
{
    for (unsigned i = 0; i < bundle->keys->len; i++) {
        CmsSigner signer = {.key = bundle->keys->pdata[i], .others = bundle->certs, .options = *chosen};

        if (!find_cert(bundle, &signer, error))
            return false;
        signer.encryption_cert = find_encryption_cert(bundle, signer.cert);
        if (!cms_sign_add(object, content, &signer, error))
            return false;
    }
    return true;
}

static bool write_result(const CmsObject *object, const CliContent *content, CliFormat format, GError **error)
{
    if (format != CLI_SMIME) {
        g_autoptr(Blob) der = cms_signed_data_write(object, given.detached ? NULL : content->bytes, error);
        return der && cli_write_object(given.output, der, format, error);
    }
    if (given.detached && !content->relay_safe)
        cli_warn("the content cannot be made 7-bit without harm, so the signature is opaque");

    g_autoptr(SmimeEntity) entity =
        smime_wrap_signed(object, content->bytes, given.detached && content->relay_safe, error);
    return entity && cli_write_message(given.output, content->message, entity, error);
}

bool cli_sign(int argc, char **argv, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_auto(CliContent) content = {0};
    g_autoptr(CmsObject) object = cms_sign_begin();
    CliFormat format;

    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;

    CmsOptions chosen = {.digest = given.digest};
    return cli_require(given.keys, "--key", error) && cli_format_parse(given.format, &format, error)
        && cli_keys_set_options(&chosen, given.profile, given.variants, error)
        && cli_keys_read_identity(&bundle, given.keys, given.certs, given.password_file, error)
        && cli_content_read(&content, given.input, format, error)
        && add_signers(object, &bundle, content.bytes, &chosen, error)
        && write_result(object, &content, format, error);
}
