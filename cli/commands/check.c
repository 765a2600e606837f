#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/options/parse.h"
#include "milter/admin/check.h"

#include <stdio.h>

static char *policy, *postfix_folder;
static gboolean with_postfix;

static const GOptionEntry options[] = {
    CLI_POLICY(&policy),
    CLI_FLAG("postfix", &with_postfix, "Also check Postfix's settings, as postconf reports them"),
    CLI_VALUE("postfix-config", &postfix_folder, "FOLDER",
              "The same for the main.cf and master.cf in this folder"),
    {0},
};

static const CliHelp help = {
    "check", NULL,
    "Checks a policy file with its keys and certificates, and says how to fix what is wrong. The exit "
    "status\n"
    "is 2 if the gateway would not start, if its store has vanished, or if Postfix would leak or lose mail.\n"
    "Warnings do not change it.",
    "Examples:\n  sealgate check -c /etc/sealgate/sealgate.conf\n  sealgate check --postfix"};

static void print_count(unsigned count, const char *one, const char *many, const char *after)
{
    printf("%u %s%s", count, count == 1 ? one : many, after);
}

static void print_public_roots(const PkiPublicRoots *roots)
{
    const PkiRootsSummary *list = pki_public_roots_summary(roots);
    g_autofree char *module = text_printable(list->module);

    printf("%s: version %u.%u, ", module, list->major, list->minor);
    print_count(list->count, "public root", "public roots", " for e-mail\n");
}

static bool check_postfix(const Config *config, GError **error)
{
    g_auto(AdminPostfixCheck) check = {0};

    if (!admin_check_postfix(config, postfix_folder, &check, error))
        return false;

    g_autofree char *folder = text_printable(check.folder);
    fflush(stdout);
    cli_print_findings(check.findings);
    if (check.errors > 0)
        return fail(error, ERROR_USAGE,
                    "%s: %u problem%s; apply the lines above in the order shown, then run \"postfix reload\"",
                    folder, check.errors, check.errors == 1 ? "" : "s");
    printf("%s: ok: ", folder);
    print_count(check.findings->len, "warning", "warnings",
                "; changes take effect at the next \"postfix reload\"\n");
    return true;
}

bool cli_check(int argc, char **argv, GError **error)
{
    g_auto(AdminCheck) check = {0};

    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(policy, error);
    if (!gateway || !admin_check(gateway, &check, error))
        return false;
    cli_print_findings(check.findings);
    if (check.public_roots)
        print_public_roots(check.public_roots);
    printf("%s: ok: ", policy);
    print_count(check.rules, "rule", "rules", ", ");
    print_count(check.identities, "identity", "identities", ", ");
    print_count(check.peers, "peer", "peers", ", ");
    print_count(check.roots, "root", "roots", "; ");
    print_count(check.findings->len, "warning", "warnings", "\n");
    return !(with_postfix || postfix_folder) || check_postfix(gateway->config, error);
}
