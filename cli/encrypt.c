#include "cli/cli.h"

#include "cli/format.h"
#include "cli/keys.h"
#include "cms/enveloped_data.h"
#include "smime/protect.h"

static struct {
    char **recipients, **variants, *profile, *cipher, *format, *output, *input;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("to", &given.recipients, "FILE", "A recipient's certificate"),
    CLI_VALUE("profile", &given.profile, "NAME", "The profile (default: the first recipient's)"),
    CLI_VALUE("cipher", &given.cipher, "NAME", "The content cipher (default: the profile's)"),
    CLI_LIST("variant", &given.variants, "NAME", "key-id, oaep, kari, gmssl or cfca"),
    CLI_VALUE("format", &given.format, "FORMAT", "smime (default), der or pem"),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "encrypt", "[FILE]",
    "Encrypts a message, or standard input, to recipients of one profile. With der and pem the input is\n"
    "taken as binary. Key usage and dates are checked; chains are not.",
    "Example:\n  sealgate encrypt --to bob.crt --to carol.crt -o sealed.eml message.eml"};

/* A file may hold a chain, or a signing certificate beside the one for encryption. */
static bool add_recipient(GPtrArray *certs, char *path, GError **error)
{
    g_auto(PkiBundle) file = pki_bundle_new();
    g_autoptr(GError) first = NULL;
    unsigned fit = 0;

    if (!cli_keys_read_certs(&file, (char *[]){path, NULL}, error))
        return false;
    for (unsigned i = 0; i < file.certs->len; i++) {
        X509 *cert = file.certs->pdata[i];
        GError **cause = first ? NULL : &first;

        if (file.certs->len > 1 && X509_get_extension_flags(cert) & EXFLAG_CA)
            continue;
        if (pki_cert_key(cert, cause) && pki_cert_check_use(cert, PKI_USE_ENCRYPT, cause)
            && pki_cert_check_dates(cert, time(NULL), cause)) {
            pki_certs_add(certs, cert);
            fit++;
        }
    }
    if (fit > 0)
        return true;
    if (!first)
        return fail(error, ERROR_USAGE, "%s holds only CA certificates", path);
    return fail(error, first->code, "%s: %s%s", path,
                error_is(first, ERROR_UNTRUSTED) ? "the certificate " : "", first->message);
}

static bool write_result(const CliContent *content, const GPtrArray *certs, const CmsOptions *chosen,
                         CliFormat format, GError **error)
{
    if (format == CLI_SMIME) {
        g_autoptr(SmimeEntity) entity = smime_encrypt(content->bytes, certs, chosen, error);
        return entity && cli_write_message(given.output, content->message, entity, error);
    }

    CmsType type;
    g_autoptr(Blob) der = cms_enveloped_data_write(content->bytes, certs, chosen, &type, error);
    return der && cli_write_object(given.output, der, format, error);
}

bool cli_encrypt(int argc, char **argv, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_auto(CliContent) content = {0};
    CliFormat format;

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_require(given.recipients, "--to", error) || !cli_format_parse(given.format, &format, error))
        return false;
    for (char **path = given.recipients; *path; path++)
        if (!add_recipient(certs, *path, error))
            return false;

    CmsOptions chosen = {.cipher = given.cipher};
    return cli_keys_set_options(&chosen, given.profile, given.variants, error)
        && cli_content_read(&content, given.input, format, error)
        && write_result(&content, certs, &chosen, format, error);
}
