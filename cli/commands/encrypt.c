#include "cli/commands/commands.h"

#include "cli/options/content.h"
#include "cli/options/format.h"
#include "cli/options/parse.h"
#include "cli/options/recipients.h"
#include "cms/content/encrypted_data.h"
#include "cms/content/enveloped_data.h"
#include "smime/sign_encrypt.h"

static CliRecipientOptions named;
static CliContentOptions given;
static char *cipher;
static gboolean no_envelope;

static const GOptionEntry options[] = {
    CLI_RECIPIENT_OPTIONS(named),
    CLI_FLAG("no-envelope", &no_envelope,
             "Encrypt the content directly with the pre-shared key (EncryptedData)"),
    CLI_PROFILE(&given.profile),
    CLI_VALUE("cipher", &cipher, "NAME", "The content cipher (default: the profile's)"),
    CLI_LIST("variant", &given.variants, "NAME", "key-id, oaep, kari, ukm, auth-attributes, gmssl or cfca"),
    CLI_CONTENT_OPTIONS(given, CLI_ALL_FORMATS),
    {0},
};

static const CliHelp help = {
    "encrypt", "[FILE]",
    "Encrypts a message or any other file. The recipients can be certificates of one profile, a password, a\n"
    "pre-shared key, or any mix of these. A message's header stays readable. With --format der or pem, the "
    "input\n"
    "is encrypted as binary data. The certificates' key usage and dates are checked, but their chains are "
    "not.",
    "Examples:\n  sealgate encrypt --to bob.crt --to carol.crt -o sealed.eml message.eml\n"
    "  sealgate encrypt --password-file password --cipher aes-256-gcm --format der -o report.p7m report.pdf"};

static bool write_enveloped_data(CmsOptions *chosen, GError **error)
{
    g_auto(CliRecipients) recipients = {0};
    g_auto(CliContent) content = {0};
    CliFormat format;
    CmsType type;

    if (!cli_recipients_read(&recipients, &named, error)
        || !cli_format_parse(given.format, CLI_SMIME, &format, error)
        || !cli_content_read(&content, &given, format, chosen, error))
        return false;
    if (format == CLI_SMIME) {
        g_autoptr(SmimeEntity) entity = smime_encrypt(content.bytes, &recipients.cms, chosen, error);
        return entity && cli_write_message(given.output, content.message, entity, error);
    }

    g_autoptr(Blob) der = cms_enveloped_data_write(content.bytes, &recipients.cms, chosen, &type, error);
    return der && cli_write_object(given.output, der, format, error);
}

static bool write_encrypted_data(CmsOptions *chosen, GError **error)
{
    const CliSecretOptions *secret = &named.secrets;
    g_auto(CliSecrets) secrets = {0};
    g_auto(CliContent) content = {0};
    CliFormat format;

    if (!secret->key_file || secret->key_id || secret->password_file || named.certs || named.originator_key)
        return fail(error, ERROR_USAGE,
                    "--no-envelope takes --secret-key-file, and no recipient or identifier");
    if (!cli_secrets_read(&secrets, secret, error) || !cli_format_parse_binary(given.format, &format, error)
        || !cli_content_read(&content, &given, format, chosen, error))
        return false;

    g_autoptr(Blob) der = cms_encrypted_data_write(content.bytes, &secrets.shared.key, chosen, error);
    return der && cli_write_object(given.output, der, format, error);
}

bool cli_encrypt(int argc, char **argv, GError **error)
{
    return cli_parse(&help, options, argc, argv, &given.input, error)
        && (no_envelope ? write_encrypted_data : write_enveloped_data)(&(CmsOptions){.cipher = cipher},
                                                                       error);
}
