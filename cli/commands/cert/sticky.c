/* sealgate cert sticky: lists the addresses that have had encrypted mail. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/report.h"
#include "cli/options/parse.h"
#include "milter/admin/partners/sticky.h"

#include <stdio.h>

static struct {
    char *policy, *pattern;
    gboolean json;
} given;

static const GOptionEntry options[] = {CLI_POLICY(&given.policy), CLI_JSON(&given.json), {0}};

static const CliHelp help = {"cert sticky", "[ADDRESS|PATTERN]",
                             "Lists the addresses that have had encrypted mail. A rule with encrypt = sticky "
                             "requires encryption for them."};

static void print_row(const char *address, int64_t since, void *data)
{
    unsigned *rows = data;
    g_autofree char *date = text_date(since);
    g_autofree char *printable = text_printable(address);

    if ((*rows)++ == 0)
        puts("SINCE       ADDRESS");
    printf("%-10s  %s\n", date, printable);
}

static void describe(const char *address, int64_t since, void *list)
{
    CliReport *item = cli_report_object(list, NULL);

    cli_report_text(item, "address", address);
    cli_report_time(item, "since", since);
}

bool cli_cert_sticky(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, &given.pattern, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    g_autoptr(CliReport) report = cli_report_new();
    if (!gateway)
        return false;
    if (!given.json)
        return admin_sticky_list(gateway, given.pattern, print_row, &(unsigned){0}, error);
    if (!admin_sticky_list(gateway, given.pattern, describe, cli_report_list(report, "addresses", "address"),
                           error))
        return false;
    cli_report_print_json(report);
    return true;
}
