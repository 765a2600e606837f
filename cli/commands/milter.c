#include "cli/commands/commands.h"

#include "cli/io/progress.h"
#include "cli/options/parse.h"
#include "milter/daemon/server.h"

static char *policy;

static const GOptionEntry options[] = {CLI_POLICY(&policy), {0}};

static const CliHelp help = {
    "milter", NULL,
    "Runs the gateway in the foreground until SIGTERM, and logs one line per recipient to standard error,\n"
    "or to syslog if the policy says so. SIGUSR1 makes it reload the policy and the keys.",
    "Example:\n  sealgate milter -c /etc/sealgate/sealgate.conf"};

bool cli_milter(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;
    cli_progress_show(false);
    return milter_server_run(policy, error);
}
