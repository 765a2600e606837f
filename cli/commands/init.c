/* sealgate init: writes a first policy, and prints the next steps. */
#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/describe/next_steps.h"
#include "cli/options/parse.h"

static struct {
    char *policy, **domains, *mta, *socket, *state, *reinject, *reinject_inbound, *gate;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("domain", &given.domains, "DOMAIN", "A domain of your users' addresses"),
    CLI_VALUE("mta", &given.mta, "NAME", "postfix (the default) or sendmail"),
    CLI_POLICY(&given.policy),
    CLI_VALUE("socket", &given.socket, "SOCKET",
              "The milter's socket; by default in a place that the MTA can reach"),
    CLI_VALUE("state", &given.state, "FOLDER",
              "The folder for the spool and the store; by default /var/lib/sealgate"),
    CLI_VALUE("reinject", &given.reinject, "HOST:PORT",
              "The MTA's port for the copies of a split message; by default 127.0.0.1:10026"),
    CLI_VALUE("reinject-inbound", &given.reinject_inbound, "HOST:PORT",
              "The same for incoming mail; by default 127.0.0.1:10027"),
    CLI_VALUE("gate", &given.gate, "HOST:PORT",
              "The MTA's port for the second pass; by default 127.0.0.1:10028"),
    {0},
};

static const CliHelp help = {
    "init", NULL,
    "Writes a first policy file and its folders, and prints the lines that connect Postfix or Sendmail to\n"
    "sealgate. It overwrites nothing, and does not change the MTA. For Postfix, it reads the current "
    "settings\n"
    "with postconf, and prints only the changes that are needed.",
    "Example:\n  sealgate init --domain a.example --domain b.example"};

bool cli_init(int argc, char **argv, GError **error)
{
    static const char *const mtas[] = {[ADMIN_POSTFIX] = "postfix", [ADMIN_SENDMAIL] = "sendmail", NULL};
    g_auto(AdminInit) init = {0};
    unsigned mta;

    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(given.domains, "--domain", error)
        || !cli_choose("--mta", given.mta, mtas, &mta, error))
        return false;

    AdminInitRequest request = {given.policy,   given.domains,          mta,       given.socket, given.state,
                                given.reinject, given.reinject_inbound, given.gate};
    bool done = admin_init(&request, &init, error);
    if (init.postconf_missing)
        warning_report(
            "cannot find postconf, so the lines below are for a newly installed Postfix on Debian; for "
            "any other Postfix, use the lines that \"sealgate check --postfix\" prints");
    if (done)
        cli_print_next_steps(&init);
    return done;
}
