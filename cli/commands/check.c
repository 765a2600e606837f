#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/io/warning.h"
#include "cli/options/parse.h"
#include "config/account.h"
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
    "Checks a policy file with its keys and certificates, and says how to mend what is wrong. The exit "
    "status\n"
    "is 2 if the gateway would not start, or if Postfix would leak or lose mail; warnings do not change it.",
    "Examples:\n  sealgate check -c /etc/sealgate/sealgate.conf\n  sealgate check --postfix"};

static unsigned warn_of(GStrv findings)
{
    unsigned count = g_strv_length(findings);

    for (char **finding = findings; *finding; finding++)
        cli_warn("%s", *finding);
    g_strfreev(findings);
    return count;
}

static void print_count(unsigned count, const char *one, const char *many, const char *after)
{
    printf("%u %s%s", count, count == 1 ? one : many, after);
}

static bool check_postfix(const Config *config, GError **error)
{
    g_autoptr(PostfixSettings) settings = postfix_settings_read(postfix_folder, error);

    if (!settings)
        return false;

    g_autofree char *folder = text_printable(postfix_get(settings, NULL, "config_directory"));
    g_autoptr(GPtrArray) findings = postfix_audit(settings, config);
    unsigned problems = 0;

    fflush(stdout);
    for (unsigned i = 0; i < findings->len; i++) {
        const PostfixFinding *finding = findings->pdata[i];

        cli_print_finding(finding);
        cli_print_lines(stderr, finding->commands);
        problems += finding->is_problem;
    }
    if (problems > 0)
        return fail(error, ERROR_USAGE,
                    "%s: %u problem%s; apply the lines above in their order, then run \"postfix reload\"",
                    folder, problems, problems == 1 ? "" : "s");
    printf("%s: ok: ", folder);
    print_count(findings->len, "warning", "warnings", "; changes count from the next \"postfix reload\"\n");
    return true;
}

bool cli_check(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(policy, error);
    if (!gateway)
        return false;

    g_autoptr(ConfigAccount) account =
        gateway->config->user ? config_account_find(gateway->config, error) : NULL;
    if (gateway->config->user && !account)
        return false;
    if (gateway->revocation)
        pki_revocation_stay_offline(gateway->revocation);

    unsigned imported, warnings = warn_of(milter_review_files(gateway));
    warnings += warn_of(milter_review_keys(gateway, &imported));
    warnings += cli_warn_of_age(gateway->config);
    printf("%s: ok: ", policy);
    print_count(gateway->config->rules->len, "rule", "rules", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_IDENTITIES)->len, "identity", "identities", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_PEERS)->len + imported, "peer", "peers", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_TRUST)->len, "root", "roots", "; ");
    print_count(warnings, "warning", "warnings", "\n");
    return !(with_postfix || postfix_folder) || check_postfix(gateway->config, error);
}
