/* sealgate cert show: prints the details of some of a gateway's certificates. */
#include "cli/commands/commands.h"

#include "cli/describe/gateway_certs.h"
#include "cli/options/cert_query.h"

static struct {
    char *policy, *selector;
    char **statuses;
    gboolean json;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy), CLI_STATUS(&given.statuses), CLI_JSON(&given.json), {0}};

static const CliHelp help = {"cert show", "ADDRESS|PATTERN|FINGERPRINT",
                             "Shows the details of the matching certificates."};

bool cli_cert_show(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};
    g_autoptr(CliReport) report = cli_report_new();

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || !cli_require(given.selector, "an address or a fingerprint", error)
        || !cli_cert_query_parse(&query, given.selector, given.statuses, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway
        || !admin_certs_show(gateway, &query, cli_describe_gateway_cert, cli_describe_gateway_certs(report),
                             error))
        return false;
    (given.json ? cli_report_print_json : cli_report_print_text)(report);
    return true;
}
