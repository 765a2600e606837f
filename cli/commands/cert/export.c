/* sealgate cert export: writes some of a gateway's certificates as PEM. */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/cert_query.h"
#include "milter/admin/certs.h"

static struct {
    char *policy, *output, *selector;
    char **statuses;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy), CLI_STATUS(&given.statuses), CLI_OUTPUT(&given.output), {0}};

static const CliHelp help = {"cert export", "ADDRESS|PATTERN|FINGERPRINT",
                             "Writes the matching certificates as PEM. It never writes a private key."};

bool cli_cert_export(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || !cli_require(given.selector, "an address or a fingerprint", error)
        || !cli_cert_query_parse(&query, given.selector, given.statuses, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    g_autoptr(GPtrArray) certs = gateway ? admin_certs_export(gateway, &query, error) : NULL;
    return certs && cli_pem_write_certs(given.output, certs, error);
}
