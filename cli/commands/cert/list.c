/* sealgate cert list: prints a gateway's certificates as a table, or as JSON. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/gateway_certs.h"
#include "cli/options/cert_query.h"

#include <stdio.h>

#define DAY (24 * 60 * 60)

static struct {
    char *policy, *expiring, *selector;
    char **statuses;
    gboolean json;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_VALUE("expiring", &given.expiring, "DAYS",
              "Only those that have expired, or expire within this time, such as 30d"),
    CLI_STATUS(&given.statuses),
    CLI_JSON(&given.json),
    {0},
};

static const CliHelp help = {
    "cert list", "[ADDRESS|PATTERN|FINGERPRINT]",
    "Lists a gateway's identities, roots and correspondents' certificates, sorted by address. If one is not "
    "valid,\nits status follows in brackets.",
    "Examples:\n  sealgate cert list '*@bank.example'\n  sealgate cert list --status revoked,blocked"};

static bool parse_expiring(AdminCertQuery *query, GError **error)
{
    char *unit;
    guint64 days = g_ascii_strtoull(given.expiring, &unit, 10);

    query->expires_before = time(NULL) + (int64_t)MIN(days, G_MAXINT32) * DAY;
    return (g_ascii_isdigit(*given.expiring) && (!*unit || g_ascii_strcasecmp(unit, "d") == 0))
        || fail(error, ERROR_USAGE, "--expiring takes a number of days, such as 30d, not \"%s\"",
                given.expiring);
}

static char *status_note(unsigned statuses)
{
    g_auto(GStrv) words = admin_status_words(statuses);
    g_autofree char *list = g_strjoinv(", ", words);

    return statuses == ADMIN_VALID ? g_strdup("") : g_strdup_printf("  (%s)", list);
}

static void print_row(const AdminCert *item, void *data)
{
    static const char format[] = "%-16.16s  %-12s  %-8s  %-7s  %-10s  %s%s\n";
    unsigned *rows = data;
    g_autofree char *fingerprint = pki_cert_fingerprint(item->cert);
    g_autofree char *until = text_date(pki_cert_not_after(item->cert));
    g_autofree char *owner =
        *item->addresses ? g_strjoinv(", ", (char **)item->addresses) : pki_cert_label(item->cert);
    g_autofree char *printable = text_printable(owner);
    g_autofree char *status = status_note(item->statuses);

    if ((*rows)++ == 0)
        printf(format, "FINGERPRINT", "ROLE", "SOURCE", "PROFILE", "EXPIRES", "FOR", "");
    printf(format, fingerprint, admin_role_name(item->role), admin_origin_name(item->origin),
           item->profile ? item->profile : "-", until, printable, status);
}

static bool print_json(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    g_autoptr(CliReport) report = cli_report_new();

    if (!admin_certs_list(gateway, query, cli_describe_gateway_cert, cli_describe_gateway_certs(report),
                          error))
        return false;
    cli_report_print_json(report);
    return true;
}

bool cli_cert_list(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};
    unsigned rows = 0;

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || !cli_cert_query_parse(&query, given.selector, given.statuses, error)
        || (given.expiring && !parse_expiring(&query, error)))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway)
        return false;
    return given.json ? print_json(gateway, &query, error)
                      : admin_certs_list(gateway, &query, print_row, &rows, error);
}
