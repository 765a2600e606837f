#include "cli/commands/commands.h"

#include "cli/options/content.h"
#include "cli/options/format.h"
#include "cli/options/parse.h"
#include "cli/options/recipients.h"
#include "cms/content/authenticated_data.h"

static CliRecipientOptions named;
static CliContentOptions given;
static char *mac, *digest;

static const GOptionEntry options[] = {
    CLI_RECIPIENT_OPTIONS(named),
    CLI_PROFILE(&given.profile),
    CLI_VALUE("mac", &mac, "NAME", "The MAC (default: the profile's)"),
    CLI_VALUE("digest", &digest, "NAME", "The digest in the attributes (default: the profile's)"),
    CLI_LIST("variant", &given.variants, "NAME", "no-attributes, key-id, oaep, kari or ukm"),
    CLI_CONTENT_OPTIONS(given, CLI_BINARY_FORMATS),
    {0},
};

static const CliHelp help = {
    "mac", "[FILE]",
    "Wraps a file with a MAC whose key only the recipients can recover (AuthenticatedData). \"decrypt\" "
    "checks\n"
    "the MAC. The content stays readable. Anybody can make such a MAC for a certificate, so with --to alone "
    "it\n"
    "does not prove who the sender is.",
    "Example:\n  sealgate mac --secret-key-file partner.hex --secret-key-id 01 -o order.p7 order.xml"};

bool cli_mac(int argc, char **argv, GError **error)
{
    g_auto(CliRecipients) recipients = {0};
    g_auto(CliContent) content = {0};
    CliFormat format;

    if (!cli_parse(&help, options, argc, argv, &given.input, error))
        return false;

    CmsOptions chosen = {.digest = digest, .mac = mac};
    if (!cli_recipients_read(&recipients, &named, error)
        || !cli_format_parse_binary(given.format, &format, error)
        || !cli_content_read(&content, &given, format, &chosen, error))
        return false;

    g_autoptr(Blob) der = cms_authenticated_data_write(content.bytes, &recipients.cms, &chosen, error);
    return der && cli_write_object(given.output, der, format, error);
}
