/* sealgate cert remove: removes certificates from a gateway's store. */
#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/options/parse.h"
#include "milter/admin/certs.h"

#include <stdio.h>

static struct {
    char *policy, *selector;
    gboolean all;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy), CLI_FLAG("all", &given.all, "Confirm a pattern"), {0}};

static const CliHelp help = {
    "cert remove", "ADDRESS|PATTERN|FINGERPRINT",
    "Removes certificates from the store. For an address, it also removes the pending certificates and the\n"
    "learned ciphers, but encrypt = sticky still requires encryption. The next signed mail can bring a\n"
    "certificate back; to prevent that, use \"sealgate cert block\"."};

bool cli_cert_remove(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};
    g_auto(AdminRemoval) removal = {0};

    if (!cli_parse(&help, options, argc, argv, &given.selector, error)
        || !cli_require(given.selector, "an address or a fingerprint", error)
        || !admin_cert_query_select(&query, given.selector, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway)
        return false;

    removal.all = given.all;

    bool done = admin_certs_remove(gateway, &query, &removal, error);
    for (unsigned i = 0; i < removal.kept_files->len; i++)
        warning_report("%s is configured as a file, and stays; to remove the certificate, delete that file",
                       (const char *)removal.kept_files->pdata[i]);
    if (done)
        printf("removed %u\n", removal.removed);
    return done;
}
