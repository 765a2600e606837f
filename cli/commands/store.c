/* sealgate store copy, store record and store accept-loss. */
#include "cli/commands/commands.h"

#include "base/spelling.h"
#include "cli/options/parse.h"
#include "milter/admin/store_copy.h"
#include "milter/admin/store_loss.h"
#include "milter/daemon/store_record.h"
#include "milter/gateway/gateway.h"
#include "pki/db/record.h"

#include <stdio.h>

static struct {
    char *policy, *from, *to;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_VALUE("from", &given.from, "OTHER", "Copy this store into the policy's store"),
    CLI_VALUE("to", &given.to, "OTHER", "Copy the policy's store into this one"),
    {0},
};

static const CliHelp help = {
    "store copy", NULL,
    "Copies all entries, such as certificates, approvals and blocks, between the policy's store and another\n"
    "store. If it fails, nothing is copied. OTHER is a state folder with an SQLite store, or another policy\n"
    "file. Entries in the target are kept, unless the source has learned newer ones from later mail.",
    "Example, once the policy names a PostgreSQL store:\n"
    "  sealgate store copy -c /etc/sealgate/sealgate.conf --from /var/lib/sealgate"};

static bool store_copy(int argc, char **argv, GError **error)
{
    g_auto(AdminStoreCopy) copy = {0};

    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;
    if (!given.from == !given.to)
        return fail(error, ERROR_USAGE, "give either --from or --to; the policy's store is the other end");
    if (!admin_store_copy(given.policy, given.from ? ADMIN_COPY_FROM_OTHER : ADMIN_COPY_TO_OTHER,
                          given.from ? given.from : given.to, &copy, error))
        return false;
    printf("copied %s to %s\n"
           "imported certificates: %u\nlearned certificates: %u\ncorrespondents: %u\n"
           "left out, as the target has newer data: %u\n",
           copy.from, copy.to, copy.counts.imported, copy.counts.learned, copy.counts.correspondents,
           copy.counts.outdated);
    return true;
}

static const GOptionEntry policy_only[] = {CLI_POLICY(&given.policy), {0}};

static bool store_record(int argc, char **argv, GError **error)
{
    static const CliHelp record_help = {
        "store record", NULL,
        "Writes the store's id into a file beside the policy, so that sealgate notices if the store "
        "vanishes. A\n"
        "gateway that has never had a store gets an empty one. The service runs this command at each start.",
        "Example:\n  sealgate store record -c /etc/sealgate/sealgate.conf"};
    g_autofree char *store = NULL;

    if (!cli_parse(&record_help, policy_only, argc, argv, NULL, error))
        return false;

    g_autoptr(Config) config = milter_policy_load_without_keys(given.policy, error);
    if (!config || !milter_store_record(config, &store, error))
        return false;
    printf("the store %s is recorded in %s" PKI_RECORD_SUFFIX "\n", store, given.policy);
    return true;
}

static bool store_accept_loss(int argc, char **argv, GError **error)
{
    static const CliHelp loss_help = {
        "store accept-loss", NULL,
        "Lets the gateway go on after its store has vanished. If you have a backup, use \"sealgate restore\" "
        "instead.\n"
        "Afterwards, mail under \"encrypt = if-possible\" or \"sticky\" leaves as plaintext for the "
        "correspondents\n"
        "who were only in the lost store, and the keys that you had blocked or retired are used again.",
        "Example:\n  sealgate store accept-loss -c /etc/sealgate/sealgate.conf"};
    g_autofree char *store = NULL;
    bool was_lost;

    if (!cli_parse(&loss_help, policy_only, argc, argv, NULL, error)
        || !admin_store_accept_loss(given.policy, &store, &was_lost, error))
        return false;
    if (was_lost)
        printf("accepted the loss; the gateway goes on with %s\n"
               "next: import your partners' certificates again, and repeat \"cert approve\", \"cert block\" "
               "and \"cert retire\"\n",
               store);
    else
        printf("the store %s has not vanished; nothing was changed\n", store);
    return true;
}

bool cli_store(int argc, char **argv, GError **error)
{
    static const char *const help_words[] = {"--help", "-h", "help", NULL};
    static const char *const names[] = {"copy", "record", "accept-loss", NULL};
    static CliCommand *const commands[] = {store_copy, store_record, store_accept_loss};

    if (argc < 2)
        return fail(error, ERROR_USAGE,
                    "store needs the command copy, record or accept-loss; see \"sealgate store --help\"");
    for (size_t i = 0; names[i]; i++)
        if (g_str_equal(argv[1], names[i]))
            return commands[i](argc - 1, argv + 1, error);
    if (!g_strv_contains(help_words, argv[1])) {
        g_autofree char *advice = spelling_advice(argv[1], names);

        return fail(error, ERROR_USAGE, "unknown command \"store %s\"; %s", argv[1], advice);
    }
    fputs("Usage: sealgate store COMMAND [OPTION...]\n\n"
          "  copy         copy a store between SQLite and PostgreSQL\n"
          "  record       write the file by which sealgate notices a lost store\n"
          "  accept-loss  go on without a store that has vanished\n\n"
          "\"sealgate store COMMAND --help\" lists a command's options.\n",
          stdout);
    return true;
}
