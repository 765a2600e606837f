#include "cli/cli.h"

#include "cli/keys.h"
#include "milter/mta/server.h"
#include "milter/review.h"

static char *policy;

static const GOptionEntry options[] = {CLI_POLICY(&policy), {0}};

static const CliHelp help = {
    "milter", NULL,
    "Runs the gateway in the foreground until SIGTERM, and logs one line per recipient to standard error.",
    "Example:\n  sealgate milter -c /etc/sealgate/sealgate.conf"};

bool cli_milter(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(policy, "-c", error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(policy, error);
    if (!gateway)
        return false;

    g_auto(GStrv) warnings = milter_review_files(gateway);
    for (char **warning = warnings; *warning; warning++)
        cli_warn("%s", *warning);
    cli_progress_show(false);
    return milter_server_run(gateway, error);
}
