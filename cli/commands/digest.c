#include "cli/commands/commands.h"

#include "cli/options/content.h"
#include "cli/options/format.h"
#include "cli/options/parse.h"
#include "cms/content/digested_data.h"

static CliContentOptions given;
static char *digest;
static gboolean detached;

static const GOptionEntry options[] = {
    CLI_PROFILE(&given.profile),
    CLI_VALUE("digest", &digest, "NAME", "The digest (default: the profile's)"),
    CLI_FLAG("detached", &detached, "Leave the content out"),
    CLI_CONTENT_OPTIONS(given, CLI_BINARY_FORMATS),
    {0},
};

static const CliHelp help = {"digest", "[FILE]",
                             "Wraps a file with its digest (DigestedData), which \"verify\" checks. This "
                             "detects accidental damage, but\n"
                             "not forgery.",
                             "Example:\n  sealgate digest --digest streebog256 -o report.p7 report.pdf"};

bool cli_digest(int argc, char **argv, GError **error)
{
    g_auto(CliContent) content = {0};
    CmsOptions chosen = {0};
    CliFormat format;

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_format_parse_binary(given.format, &format, error)
        || !cli_content_read(&content, &given, format, &chosen, error))
        return false;
    chosen.digest = digest;

    g_autoptr(Blob) der = cms_digested_data_write(content.bytes, detached, &chosen, error);
    return der && cli_write_object(given.output, der, format, error);
}
