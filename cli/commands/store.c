/* sealgate store copy. */
#include "cli/commands/commands.h"

#include "cli/options/parse.h"
#include "milter/gateway/gateway.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static struct {
    char *policy, *from, *to;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_VALUE("from", &given.from, "OTHER", "Copy this store into the policy's"),
    CLI_VALUE("to", &given.to, "OTHER", "Copy the policy's store into this one"),
    {0},
};

static const CliHelp help = {"store copy", NULL,
                             "Copies certificates, signing times and capabilities between the policy's store "
                             "and another, all or nothing.\n"
                             "OTHER is a state folder, for its SQLite store, or another policy file. What "
                             "the target holds stays, unless\n"
                             "later mail replaces it.",
                             "Example, once the policy names a PostgreSQL store:\n"
                             "  sealgate store copy -c /etc/sealgate/sealgate.conf --from /var/lib/sealgate"};

static PkiStore *store_of_policy(const char *path, GError **error)
{
    g_autoptr(Config) config = milter_policy_load(path, error);
    PkiStore *store = config ? milter_store_load(config, error) : NULL;

    if (!store && error && *error)
        (*error)->code = ERROR_USAGE;
    return store;
}

static PkiStore *other_store(const char *other, GError **error)
{
    if (strstr(other, "://"))
        return fail_null(error, ERROR_USAGE,
                         "a database is named by a policy file with its URL; give that file");

    g_autofree char *path = g_canonicalize_filename(other, NULL);
    bool is_file = g_str_has_suffix(path, "/" PKI_STORE_FILE);
    g_autofree char *folder = is_file ? g_path_get_dirname(path) : g_strdup(path);
    struct stat status;

    if (stat(folder, &status) != 0) {
        error_set_errno(error, "%s must be a state folder or a policy file", other);
        return NULL;
    }
    return S_ISDIR(status.st_mode) ? pki_store_sqlite(folder, NULL) : store_of_policy(other, error);
}

/* A file that is missing would pass for an empty store. */
static bool check_pair(const char *from, const char *to, GError **error)
{
    if (g_str_equal(from, to))
        return fail(error, ERROR_USAGE, "both are the same store, %s; set store in the policy first", from);
    return !g_path_is_absolute(from) || access(from, F_OK) == 0
        || fail_errno(error, "there is no store to copy at %s", from);
}

static bool copy(int argc, char **argv, GError **error)
{
    PkiCopied copied;

    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;
    if (!given.from == !given.to)
        return fail(error, ERROR_USAGE, "give either --from or --to; the policy's store is the other end");

    g_autoptr(PkiStore) own = store_of_policy(given.policy, error);
    g_autoptr(PkiStore) other = own ? other_store(given.from ? given.from : given.to, error) : NULL;
    PkiStore *from = given.from ? other : own, *to = given.from ? own : other;

    if (!other || !check_pair(pki_store_name(from), pki_store_name(to), error))
        return false;
    if (!pki_store_copy(from, to, &copied, error)) {
        g_prefix_error(error, "the copy failed: ");
        return false;
    }
    printf("copied %s to %s\n"
           "imported certificates: %u\nlearned certificates: %u\ncorrespondents: %u\n"
           "left out, as the target has later mail: %u\n",
           pki_store_name(from), pki_store_name(to), copied.imported, copied.learned, copied.correspondents,
           copied.outdated);
    return true;
}

bool cli_store(int argc, char **argv, GError **error)
{
    static const char *const help_words[] = {"--help", "-h", "help", NULL};

    if (argc < 2)
        return fail(error, ERROR_USAGE, "store needs the command copy; see \"sealgate store copy --help\"");
    if (g_str_equal(argv[1], "copy"))
        return copy(argc - 1, argv + 1, error);
    if (!g_strv_contains(help_words, argv[1]))
        return fail(error, ERROR_USAGE, "unknown command \"store %s\"; did you mean \"store copy\"?",
                    argv[1]);
    fputs("Usage: sealgate store COMMAND [OPTION...]\n\n"
          "  copy     copy a store between SQLite and PostgreSQL\n\n"
          "\"sealgate store COMMAND --help\" lists a command's options.\n",
          stdout);
    return true;
}
