/* sealgate cert block, unblock and retire: put a mark on keys, or take it off. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/options/parse.h"
#include "milter/admin/certs/marks.h"

#include <stdio.h>
#include <string.h>

#define WHICH "ADDRESS|PATTERN|FINGERPRINT|FILE"
#define ALL CLI_FLAG("all", &given.all, "Confirm a pattern, or a change to several keys")

static struct {
    char *policy, *selector;
    gboolean all, undo;
} given;

static const GOptionEntry block_options[] = {CLI_POLICY(&given.policy), ALL, {0}};
static const GOptionEntry retire_options[] = {
    CLI_POLICY(&given.policy), ALL, CLI_FLAG("undo", &given.undo, "Bring a retired key back into use"), {0}};

static const CliHelp block_help = {
    "cert block", WHICH,
    "Blocks a key, such as a stolen one. Nothing is encrypted to it, it signs nothing, and inbound mail that "
    "is\nsigned with it gets smime=fail. This covers every certificate for the key. FILE is a certificate or "
    "a signed\nmessage.",
    "Examples:\n  sealgate cert block bob@bank.example\n  sealgate cert block forged.eml\n"
    "  sealgate cert block --all '*@bank.example'"};
static const CliHelp unblock_help = {"cert unblock", WHICH, "Undoes \"sealgate cert block\"."};
static const CliHelp retire_help = {
    "cert retire", WHICH,
    "Makes one of your own keys decrypt only, such as the key of somebody who has left. It signs nothing, "
    "and\nnothing is encrypted to it. An address selects only keys that nobody else uses.",
    "Examples:\n  sealgate cert retire anna@a.example\n  sealgate cert retire --undo anna@a.example"};

static void print_key(const AdminMarkRequest *request, const AdminSelectedKey *key)
{
    static const char *const words[][2] = {
        [PKI_BLOCKED] = {"blocked", "unblocked"}, [PKI_RETIRED] = {"retired", "brought back"}};
    g_autofree char *owner = key->addresses->len ? g_strjoinv(", ", (char **)key->addresses->pdata)
                                                 : pki_cert_label(key->certs->pdata[0]);
    g_autofree char *printable = text_printable(owner);

    for (unsigned i = 0; i < key->certs->len; i++) {
        g_autofree char *fingerprint = pki_cert_fingerprint(key->certs->pdata[i]);

        printf("%s%s %.16s for %s%s\n", key->was_marked && !request->undo ? "already " : "",
               words[request->kind][request->undo], fingerprint, printable, i ? " (the same key)" : "");
    }
}

/* Files are often named after an address, so a file that exists wins. An address may have a slash too. */
static bool names_a_file(const char *selector)
{
    return g_file_test(selector, G_FILE_TEST_IS_REGULAR) || g_path_is_absolute(selector)
        || g_str_has_prefix(selector, "./") || (!strpbrk(selector, "@*?") && strpbrk(selector, "/."));
}

static bool run(const CliHelp *help, const GOptionEntry *options, PkiMarkKind kind, int argc, char **argv,
                GError **error)
{
    g_auto(AdminCertQuery) query = {0};
    g_auto(AdminMarking) marking = {0};

    if (!cli_parse(help, options, argc, argv, &given.selector, error)
        || !cli_require(given.selector, "an address, a fingerprint or a file", error))
        return false;

    AdminMarkRequest request = {kind, given.undo, &query,
                                names_a_file(given.selector) ? given.selector : NULL, given.all};
    if (!request.path && !admin_cert_query_select(&query, given.selector, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway)
        return false;

    bool done = admin_mark(gateway, &request, &marking, error);
    for (unsigned i = 0; marking.keys && i < marking.keys->len; i++)
        print_key(&request, marking.keys->pdata[i]);
    fflush(stdout);
    cli_print_findings(marking.findings);
    return done;
}

bool cli_cert_block(int argc, char **argv, GError **error)
{
    return run(&block_help, block_options, PKI_BLOCKED, argc, argv, error);
}

bool cli_cert_unblock(int argc, char **argv, GError **error)
{
    given.undo = true;
    return run(&unblock_help, block_options, PKI_BLOCKED, argc, argv, error);
}

bool cli_cert_retire(int argc, char **argv, GError **error)
{
    return run(&retire_help, retire_options, PKI_RETIRED, argc, argv, error);
}
