/* sealgate init: writes a first policy, and prints the next steps. */
#include "cli/commands/commands.h"

#include "cli/describe/next_steps.h"
#include "cli/io/warning.h"
#include "cli/options/parse.h"

static struct {
    char *policy, **domains, *mta, *socket, *state, *reinject, *reinject_inbound;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("domain", &given.domains, "DOMAIN", "A domain of your users' addresses"),
    CLI_VALUE("mta", &given.mta, "NAME", "postfix (the default) or sendmail"),
    CLI_POLICY(&given.policy),
    CLI_VALUE("socket", &given.socket, "SOCKET", "Where to listen; by default where that MTA can reach it"),
    CLI_VALUE("state", &given.state, "FOLDER", "For the spool and the store; by default /var/lib/sealgate"),
    CLI_VALUE("reinject", &given.reinject, "HOST:PORT",
              "The listener for copies; by default 127.0.0.1:10026"),
    CLI_VALUE("reinject-inbound", &given.reinject_inbound, "HOST:PORT",
              "That for copies of incoming mail; by default 127.0.0.1:10027"),
    {0},
};

static const CliHelp help = {
    "init", NULL,
    "Writes a first policy with its folders, and prints the lines that connect Postfix or Sendmail. It "
    "overwrites\n"
    "nothing, and does not change the MTA. The lines for Postfix are made to fit what postconf reports.",
    "Example:\n  sealgate init --domain a.example --domain b.example"};

bool cli_init(int argc, char **argv, GError **error)
{
    static const char *const mtas[] = {[ADMIN_POSTFIX] = "postfix", [ADMIN_SENDMAIL] = "sendmail", NULL};
    g_auto(AdminInit) init = {0};
    unsigned mta;

    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(given.domains, "--domain", error)
        || !cli_choose("--mta", given.mta, mtas, &mta, error))
        return false;

    AdminInitRequest request = {given.policy,   given.domains,         mta, given.socket, given.state,
                                given.reinject, given.reinject_inbound};
    bool done = admin_init(&request, &init, error);
    if (init.postconf_missing)
        cli_warn("cannot find postconf, so the lines below are for a newly installed Postfix on Debian; on "
                 "any other, "
                 "use those of \"sealgate check --postfix\"");
    if (done)
        cli_print_next_steps(&init);
    return done;
}
