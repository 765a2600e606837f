#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/io/files.h"
#include "cli/options/parse.h"
#include "milter/admin/backup/backup.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_LEFT_OUT_LINES = 20
};

static char *policy, *output, *password_file, **also;
static gboolean without_store;

static const GOptionEntry options[] = {
    CLI_POLICY(&policy),
    {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output,
     "Write the backup to this file, or with - to standard output", "FILE"},
    CLI_VALUE("password-file", &password_file, "FILE", "The backup's password, as one line"),
    CLI_LIST("also", &also, "FILE", "Add a file or folder that the policy does not name"),
    CLI_FLAG("without-store", &without_store, "Leave the store out"),
    {0},
};

static const CliHelp help = {
    "backup", NULL,
    "Writes the policy, the keys and other files that it names, and the store into one encrypted file. The\n"
    "milter can keep running. Keep a copy of the password in another place: nobody can restore without it.",
    "Example:\n  sealgate backup -o /var/backups/sealgate.p7m --password-file /root/backup.password"};

static void print_line(FILE *out, const char *before, const char *untrusted)
{
    g_autofree char *text = text_printable(untrusted);

    fprintf(out, "%s%s\n", before, text);
}

/* The backup itself may go to standard output, as in -o /dev/stdout. */
static FILE *place_for_summary(void)
{
    struct stat backup, ours;
    bool is_taken = stat(output, &backup) == 0 && fstat(STDOUT_FILENO, &ours) == 0
        && backup.st_dev == ours.st_dev && backup.st_ino == ours.st_ino;

    return is_taken ? stderr : stdout;
}

bool cli_backup(int argc, char **argv, GError **error)
{
    g_auto(AdminBackup) backup = {0};

    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(output, "--output", error)
        || !cli_require(password_file, "--password-file", error))
        return false;

    bool is_standard = cli_is_standard(output);
    if (is_standard && isatty(STDOUT_FILENO))
        return fail(error, ERROR_USAGE, "a backup is not text; give a file, or send the output into a pipe");

    FILE *out = is_standard ? stderr : place_for_summary();
    AdminBackupRequest request = {
        policy, is_standard ? NULL : output, password_file, also, without_store, STDOUT_FILENO};
    if (!admin_backup(&request, &backup, error))
        return false;
    print_line(out, "wrote ", is_standard ? "the backup to standard output" : output);
    fprintf(out, "files: %u\n", backup.files);
    if (backup.store)
        fprintf(out, "store: %u imported and %u learned certificates\n", backup.counts.imported,
                backup.counts.learned);
    else
        fprintf(out, "store: %s\n", without_store ? "left out" : "none yet");
    for (unsigned i = 0; i < MIN(backup.left_out->len, MAX_LEFT_OUT_LINES); i++)
        print_line(out, "left out: ", backup.left_out->pdata[i]);
    if (backup.left_out->len > MAX_LEFT_OUT_LINES)
        fprintf(out, "left out: %u more\n", backup.left_out->len - MAX_LEFT_OUT_LINES);
    return true;
}
