#include "cli/commands/commands.h"

#include "base/text.h"
#include "base/warning.h"
#include "cli/io/files.h"
#include "cli/options/parse.h"
#include "milter/admin/backup/restore.h"

#include <stdio.h>

enum {
    EVERYTHING,
    ONLY_FILES,
    ONLY_STORE,
};

static char *policy, *password_file, *only, *into, *path;
static gboolean list, force;

static const GOptionEntry options[] = {
    CLI_VALUE("password-file", &password_file, "FILE", "The backup's password, as one line"),
    CLI_FLAG("list", &list, "Check the backup, and list what it holds"),
    CLI_VALUE("into", &into, "FOLDER", "Restore under this new folder, to try the backup"),
    CLI_VALUE("only", &only, "PART", "Restore only files or store"),
    CLI_FLAG("force", &force, "Replace files that differ from the backup"),
    CLI_POLICY(&policy),
    {0},
};

static const CliHelp help = {
    "restore", "FILE",
    "Brings back the policy, the keys and the store from a file that \"sealgate backup\" has written. It "
    "checks\n"
    "the whole file first. It refuses to replace files that differ, and keeps a store that has not been "
    "lost.\n"
    "With --only store, it adds the backup's entries to the store of the policy that -c names.",
    "Examples:\n  sealgate restore --password-file backup.password sealgate.p7m\n"
    "  sealgate restore --password-file backup.password --into /root/trial sealgate.p7m"};

/* Every line can have text from the backup. */
static void G_GNUC_PRINTF(1, 2) print_line(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *line = text_printable(raw);
    puts(line);
}

static void print_entry(const BackupEntry *entry)
{
    g_autofree char *user = *entry->user ? g_strdup(entry->user) : g_strdup_printf("%u", entry->uid);
    g_autofree char *group = *entry->group ? g_strdup(entry->group) : g_strdup_printf("%u", entry->gid);
    g_autofree char *owners = g_strconcat(user, ":", group, NULL);

    print_line("%04o %-18s %9" G_GUINT64_FORMAT " %s%s%s", entry->mode, owners,
               entry->content ? blob_size(entry->content) : 0, entry->path,
               entry->kind == BACKUP_FOLDER ? "/"
                   : entry->target          ? " -> "
                                            : "",
               entry->target ? entry->target : "");
}

static void print_list(const BackupArchive *archive, const PkiCopyCounts *counts)
{
    print_line("backup of %s on %s, from %s", archive->policy, archive->host, archive->created);
    if (archive->snapshot)
        print_line("store: %u imported and %u learned certificates, from %s", counts->imported,
                   counts->learned, archive->store);
    else
        puts("store: not in this backup");
    for (unsigned i = 0; i < archive->entries->len; i++)
        if (((const BackupEntry *)archive->entries->pdata[i])->role != BACKUP_PARENT)
            print_entry(archive->entries->pdata[i]);
}

static void print_result(const BackupArchive *archive, const PkiCopyCounts *counts, unsigned part,
                         const AdminRestore *restore)
{
    g_autofree char *option = g_str_equal(restore->policy, SEALGATE_POLICY)
        ? g_strdup("")
        : g_strconcat(" -c ", restore->policy, NULL);

    print_line("restored the backup of %s from %s", archive->host, archive->created);
    if (part != ONLY_STORE)
        print_line("files: %u written, %u already there", restore->files.written, restore->files.unchanged);
    if (restore->outcome == ADMIN_STORE_RESTORED)
        print_line("store: %u imported and %u learned certificates, into %s", counts->imported,
                   counts->learned, restore->store);
    else if (restore->outcome == ADMIN_STORE_KEPT)
        print_line(
            "store: kept %s, which has not been lost; --only store would add the backup's entries to it",
            restore->store);
    else
        puts(archive->snapshot ? "store: not restored" : "store: not in this backup");
    print_line("next: run \"sealgate check%s\"%s", option,
               into || part == ONLY_STORE ? "" : ", and then start or reload sealgate");
}

static bool check_options(unsigned *part, GError **error)
{
    static const char *const parts[] = {"files", "store", NULL};
    unsigned index = 0;

    if (!cli_require(password_file, "--password-file", error)
        || (only && !cli_choose("--only", only, parts, &index, error)))
        return false;
    *part = only ? ONLY_FILES + index : EVERYTHING;
    if (!path)
        return fail(error, ERROR_USAGE, "give the file of the backup; see \"sealgate restore --help\"");
    if (list + !!into + (only || force) > 1 || (force && *part == ONLY_STORE))
        return fail(
            error, ERROR_USAGE,
            "--list, --into and --only exclude each other, and --force is only for restoring files to "
            "their own places");
    return true;
}

/* Administrators give -c to every command. That is no mistake if it names the policy of the backup. */
static bool check_policy(const BackupArchive *archive, unsigned part, GError **error)
{
    g_autofree char *given = g_canonicalize_filename(policy, NULL);
    g_autofree char *own = text_printable(archive->policy);

    return part == ONLY_STORE || g_str_equal(policy, SEALGATE_POLICY) || g_str_equal(given, archive->policy)
        || fail(error, ERROR_USAGE,
                "the backup is of the policy %s, and -c names another; to restore it elsewhere use --into, "
                "and to add only its store to that policy's use --only store",
                own);
}

bool cli_restore(int argc, char **argv, GError **error)
{
    g_auto(BackupArchive) archive = {0};
    g_auto(AdminRestore) restore = {0};
    PkiCopyCounts counts;
    unsigned part;

    if (!cli_parse(&help, options, argc, argv, &path, error) || !check_options(&part, error)
        || !admin_backup_open(cli_is_standard(path) ? "/dev/stdin" : path, password_file, &archive, &counts,
                              error)
        || !check_policy(&archive, part, error))
        return false;
    if (list) {
        print_list(&archive, &counts);
        return true;
    }

    bool done = into         ? admin_restore_trial(&archive, into, &restore, error)
        : part == ONLY_STORE ? admin_restore_store(&archive, policy, &restore, error)
                             : admin_restore(&archive, part == EVERYTHING, force, &restore, error);
    for (unsigned i = 0; restore.files.notes && i < restore.files.notes->len; i++)
        warning_report("%s", (const char *)restore.files.notes->pdata[i]);
    if (done)
        print_result(&archive, &counts, part, &restore);
    return done;
}
