/* sealgate cert approve: accepts a certificate without a trusted CA, for one address. */
#include "cli/commands/commands.h"

#include "base/warning.h"
#include "cli/describe/pending.h"
#include "cli/options/parse.h"
#include "milter/admin/approval.h"

#include <string.h>

static struct {
    char *policy, **words, *address;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_VALUE("address", &given.address, "ADDRESS",
              "Which address to approve, if several have this certificate"),
    {0},
};

static const CliHelp help = {
    "cert approve", "ADDRESS|FINGERPRINT",
    "Accepts a pending or imported certificate for one address, for encrypting and for smime=pass. Its CA "
    "is\n"
    "not trusted for anybody else. Ask the owner for the fingerprint first. \"cert remove\" takes it back."};

bool cli_cert_approve(int argc, char **argv, GError **error)
{
    g_auto(AdminCertQuery) query = {0};
    g_auto(AdminApproval) approval = {0};

    if (!cli_parse_many(&help, options, argc, argv, &given.words, error)
        || !cli_require(given.words[0], "an address or a fingerprint", error))
        return false;

    /* `cert pending` prints a fingerprint in groups of four digits, and people paste it like that. */
    for (char **word = given.words; given.words[1] && *word; word++)
        if (strlen(*word) > 4 || (*word)[strspn(*word, G_CSET_DIGITS "ABCDEFabcdef")])
            return fail(error, ERROR_USAGE, "\"cert approve\" takes one address or one fingerprint");
    g_autofree char *selector = g_strjoinv(" ", given.words);
    if (!admin_cert_query_select(&query, selector, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway)
        return false;
    if (!admin_approve(gateway, &query, given.address, &approval, error)) {
        for (unsigned i = 0; approval.candidates && i < approval.candidates->len; i++)
            cli_print_pending(stderr, approval.candidates->pdata[i]);
        return false;
    }
    fputs("approved for ", stdout);
    cli_print_pending(stdout, approval.candidates->pdata[0]);
    if (approval.not_used)
        warning_report("mail is not encrypted to this certificate, because %s", approval.not_used);
    if (approval.still_pending > 0)
        warning_report(
            "still pending for this address: %u; if they are not the owner's, remove them with \"sealgate "
            "cert pending --discard\"",
            approval.still_pending);
    return true;
}
