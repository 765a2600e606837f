/* sealgate cert export: writes some of a gateway's certificates as PEM. */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/parse.h"
#include "milter/admin/certs.h"

static struct {
    char *policy, *output, *selector;
} given;

static const GOptionEntry options[] = {CLI_POLICY(&given.policy), CLI_OUTPUT(&given.output), {0}};

static const CliHelp help = {"cert export", "ADDRESS|FINGERPRINT",
                             "Writes the matching certificates as PEM. It never writes a private key."};

bool cli_cert_export(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || !cli_require(given.selector, "an address or a fingerprint", error)
        || !admin_cert_query_select(&query, given.selector, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    g_autoptr(GPtrArray) certs = gateway ? admin_certs_export(gateway, &query, error) : NULL;
    return certs && cli_pem_write_certs(given.output, certs, error);
}
