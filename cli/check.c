#include "cli/cli.h"

#include "cli/keys.h"
#include "milter/mta/account.h"
#include "milter/review.h"

#include <stdio.h>

static char *policy;

static const GOptionEntry options[] = {CLI_POLICY(&policy), {0}};

static const CliHelp help = {"check", NULL,
                             "Checks a policy file with its keys and certificates, and says how to mend what "
                             "is wrong. The exit status\n"
                             "is 2 if the gateway would not start; warnings do not change it.",
                             "Example:\n  sealgate check -c /etc/sealgate/sealgate.conf"};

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

bool cli_check(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(policy, error);
    if (!gateway)
        return false;

    g_autoptr(MilterAccount) account =
        gateway->config->user ? milter_account_find(gateway->config, error) : NULL;
    if (gateway->config->user && !account)
        return false;
    if (gateway->revocation)
        pki_revocation_stay_offline(gateway->revocation);

    unsigned warnings = warn_of(milter_review_files(gateway));
    warnings += warn_of(milter_review_keys(gateway));
    printf("%s: ok: ", policy);
    print_count(gateway->config->rules->len, "rule", "rules", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_IDENTITIES)->len, "identity", "identities", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_PEERS)->len, "peer", "peers", ", ");
    print_count(pki_keyring_all(gateway->keyring, PKI_TRUST)->len, "root", "roots", "; ");
    print_count(warnings, "warning", "warnings", "\n");
    return true;
}
