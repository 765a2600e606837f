#include "cli/describe/gateway_certs.h"

#include "cli/describe/certificates.h"

CliReport *cli_describe_gateway_certs(CliReport *report)
{
    return cli_report_list(report, "certificates", "certificate");
}

void cli_describe_gateway_cert(const AdminCert *item, void *data)
{
    CliReport *report = cli_report_object(data, NULL);

    cli_report_take(report, "fingerprint", pki_cert_fingerprint(item->cert));
    cli_report_text(report, "role", admin_role_name(item->role));
    cli_report_text(report, "source",
                    item->origin == ADMIN_FROM_FILE ? item->path : admin_origin_name(item->origin));
    cli_report_text(report, "profile", item->profile);

    CliReport *list = cli_report_list(report, "used_for", NULL);
    for (char *const *address = item->addresses; *address; address++)
        cli_report_text(list, NULL, *address);

    g_auto(GStrv) words = admin_status_words(item->statuses);
    list = cli_report_list(report, "status", NULL);
    for (char **word = words; *word; word++)
        cli_report_text(list, NULL, *word);
    cli_report_text(report, "status_reason", item->reason);
    cli_describe_certificate(report, item->cert);
}
