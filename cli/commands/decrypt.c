#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/io/files.h"
#include "cli/io/layers.h"
#include "cli/options/decryption.h"
#include "cli/options/parse.h"
#include "cms/decrypt.h"

static CliDecryptionOptions keys;
static char *output, *path;

static const GOptionEntry options[] = {CLI_DECRYPTION_OPTIONS(keys), CLI_OUTPUT(&output), {0}};

static const CliHelp help = {
    "decrypt", "[FILE]",
    "Opens one encrypted or authenticated layer in DER, PEM, base64 or S/MIME, and prints the content only "
    "if\n"
    "every check passes. Without the key's certificate, the key is tried on every recipient entry. So give\n"
    "the certificate if untrusted people can see whether decryption succeeds.",
    "Example:\n  sealgate decrypt --key bob.key --cert bob.crt sealed.eml | sealgate verify --ca root.crt"};

bool cli_decrypt(int argc, char **argv, GError **error)
{
    g_auto(CliDecryption) decryption = {pki_bundle_new()};
    g_auto(CliInput) input = {0};

    if (!cli_parse(&help, options, argc, argv, &path, error))
        return false;
    if (!cli_decryption_is_given(&keys))
        return cli_require(NULL, "--key, --password-file or --secret-key-file", error);
    if (!cli_decryption_read(&decryption, &keys, error) || !cli_input_read(&input, path, error)
        || !cli_layer_skip_compression(&input, error))
        return false;

    const CmsObject *object = input.layer->object;
    if (!cms_decrypt_applies(object))
        return fail(error, ERROR_INVALID, "the input is %s, not encrypted%s", cms_type_name(object->type),
                    object->type == CMS_DATA ? "" : "; use \"sealgate verify\"");

    g_autoptr(Blob) content = cli_decryption_open(&decryption, object, error);
    if (content && object->signers->len > 0)
        warning_report(
            "the content is also signed; the signature matches, but its certificate was not checked");

    g_autoptr(Blob) plain = content ? cli_layer_printed(&input, content, error) : NULL;
    return plain && cli_write(output, plain, 0600, error);
}
