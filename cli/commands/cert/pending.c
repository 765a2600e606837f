/* sealgate cert pending: lists or discards the certificates that wait for approval. */
#include "cli/commands/commands.h"

#include "cli/describe/pending.h"
#include "cli/options/parse.h"
#include "milter/admin/approval.h"

static struct {
    char *policy, *selector;
    gboolean json, discard;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_FLAG("discard", &given.discard, "Delete them; a further signed message brings a certificate back"),
    CLI_JSON(&given.json),
    {0},
};

static const CliHelp help = {"cert pending", "[ADDRESS|PATTERN|FINGERPRINT]",
                             "Lists the certificates from signed mail whose CA is not trusted. They are not "
                             "used until you approve them."};

static bool list(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    g_autoptr(GPtrArray) entries = admin_pending_list(gateway, query, error);
    g_autoptr(CliReport) report = cli_report_new();
    CliReport *certificates = cli_report_list(report, "certificates", "certificate");

    if (!entries)
        return false;
    for (unsigned i = 0; i < entries->len; i++) {
        if (given.json)
            cli_describe_pending(certificates, entries->pdata[i]);
        else
            cli_print_pending(stdout, entries->pdata[i]);
    }
    if (given.json)
        cli_report_print_json(report);
    return true;
}

static bool discard(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    unsigned count;

    if (!cli_require(given.selector, "an address, a pattern or a fingerprint to discard", error)
        || !admin_pending_discard(gateway, query, &count, error))
        return false;
    printf("discarded %u\n", count);
    return true;
}

bool cli_cert_pending(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || (given.selector && !admin_cert_query_select(&query, given.selector, error)))
        return false;
    if (given.discard && given.json)
        return fail(error, ERROR_USAGE, "--json cannot be used with --discard");

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    return gateway && (given.discard ? discard : list)(gateway, &query, error);
}
