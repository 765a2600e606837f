/* sealgate store copy. */
#include "cli/commands/commands.h"

#include "cli/options/parse.h"
#include "milter/admin/store_copy.h"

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

static const CliHelp help = {"store copy", NULL,
                             "Copies certificates, signing times and capabilities between the policy's store "
                             "and another store. If it\n"
                             "fails, nothing is copied. OTHER is a state folder with an SQLite store, or "
                             "another policy file. Entries in\n"
                             "the target are kept, unless the source has learned newer ones from later mail.",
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

bool cli_store(int argc, char **argv, GError **error)
{
    static const char *const help_words[] = {"--help", "-h", "help", NULL};

    if (argc < 2)
        return fail(error, ERROR_USAGE, "store needs the command copy; see \"sealgate store copy --help\"");
    if (g_str_equal(argv[1], "copy"))
        return store_copy(argc - 1, argv + 1, error);
    if (!g_strv_contains(help_words, argv[1]))
        return fail(error, ERROR_USAGE, "unknown command \"store %s\"; did you mean \"store copy\"?",
                    argv[1]);
    fputs("Usage: sealgate store COMMAND [OPTION...]\n\n"
          "  copy     copy a store between SQLite and PostgreSQL\n\n"
          "\"sealgate store COMMAND --help\" lists a command's options.\n",
          stdout);
    return true;
}
