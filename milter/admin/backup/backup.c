#include "milter/admin/backup/backup.h"

#include "base/file.h"
#include "base/text.h"
#include "base/warning.h"
#include "milter/admin/backup/archive.h"
#include "milter/admin/backup/collect.h"
#include "milter/admin/backup/encryption.h"
#include "milter/admin/backup/snapshot.h"
#include "milter/gateway/gateway.h"
#include "milter/pass/stamp_key.h"
#include "milter/people/aliases_include.h"
#include "pki/db/presence.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    ADVISED_PASSWORD_LENGTH = 12
};

void admin_backup_clear(AdminBackup *backup)
{
    g_clear_pointer(&backup->store, g_free);
    g_clear_pointer(&backup->left_out, g_ptr_array_unref);
}

static bool collect_all(BackupCollector *collector, char *const *paths, unsigned flags, GError **error)
{
    for (; paths && *paths; paths++)
        if (!backup_collect(collector, *paths, flags, error))
            return false;
    return true;
}

/* Outside the policy's folder, these files are the MTA's. */
static bool collect_aliases(BackupCollector *collector, const Config *config, const char *folder,
                            GError **error)
{
    g_autofree char *inside = g_strconcat(folder, "/", NULL);

    for (char **table = config->aliases; table && *table; table++)
        if (!backup_collect(collector, *table, g_str_has_prefix(*table, inside) ? 0 : BACKUP_COLLECT_SHARED,
                            error))
            return false;
    return true;
}

/* The milter's user owns this folder. With a link there, it could have any file saved and restored. */
static bool collect_state(BackupCollector *collector, const char *state, GError **error)
{
    g_autofree char *stamp_key = g_build_filename(state, MILTER_STAMP_KEY_FILE, NULL);
    struct stat status;

    if (!g_file_test(state, G_FILE_TEST_EXISTS))
        return true;
    if (!backup_collect(collector, state, BACKUP_COLLECT_FOLDER_ONLY | BACKUP_COLLECT_EXTERNAL, error))
        return false;
    if (lstat(stamp_key, &status) != 0)
        return true;
    if (S_ISREG(status.st_mode) || status.st_uid == 0 || status.st_uid == geteuid())
        return backup_collect(collector, stamp_key, BACKUP_COLLECT_EXTERNAL, error);
    warning_report("%s is not in the backup: it is not a regular file, and root does not own it", stamp_key);
    return true;
}

static bool collect_also(BackupCollector *collector, char *const *also, GError **error)
{
    for (; also && *also; also++) {
        g_autofree char *path = g_canonicalize_filename(*also, NULL);
        struct stat status;

        if (stat(path, &status) != 0)
            return fail_errno(error, "cannot add %s to the backup", path);
        if (!backup_collect(collector, path, BACKUP_COLLECT_EXTERNAL, error))
            return false;
    }
    return true;
}

/* The policy comes first, because a restore writes the files in reverse order. */
static bool collect(BackupCollector *collector, const Config *config, const PkiStore *store,
                    const AdminBackupRequest *request, GError **error)
{
    g_autofree char *policy = g_canonicalize_filename(config->path, NULL);
    g_autofree char *folder = g_path_get_dirname(policy);
    g_auto(GStrv) named = config_input_paths(config);

    return backup_collect(collector, policy, BACKUP_COLLECT_EXTERNAL, error)
        && backup_collect(collector, folder, BACKUP_COLLECT_FOLDER_ONLY | BACKUP_COLLECT_EXTERNAL, error)
        && collect_aliases(collector, config, folder, error) && collect_also(collector, request->also, error)
        && collect_all(collector, named, 0, error) && collect_all(collector, pki_store_files(store), 0, error)
        && collect_state(collector, config->state, error);
}

static bool is_same_file(const char *one, const char *other)
{
    struct stat first, second;

    return other && stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev
        && first.st_ino == second.st_ino;
}

/* An administrator would expect these in the backup. */
static void note_unnamed_files(const BackupCollector *collector, const BackupArchive *archive,
                               const AdminBackupRequest *request, GPtrArray *left_out)
{
    g_autofree char *folder = g_path_get_dirname(archive->policy);
    g_auto(GStrv) paths = file_list(folder);

    for (char **path = paths; path && *path; path++)
        if (!backup_collector_covers(collector, *path) && !g_str_has_suffix(*path, PKI_RECORD_SUFFIX)
            && !g_str_has_prefix(*path, archive->store) && !is_same_file(*path, request->password_file)
            && !is_same_file(*path, request->output))
            g_ptr_array_add(left_out,
                            g_strdup_printf("%s: the policy does not name it; add it with --also", *path));
}

/* Such a list may be anywhere, and may belong to any user. */
static void note_included_lists(const BackupCollector *collector, const Config *config, GPtrArray *left_out)
{
    for (char **table = config->aliases; table && *table; table++) {
        g_auto(GStrv) lists = milter_aliases_included_by(*table);

        for (char **list = lists; *list; list++)
            if (!backup_collector_covers(collector, *list))
                g_ptr_array_add(left_out,
                                g_strdup_printf("%s: only %s names it; add it with --also", *list, *table));
    }
}

static bool check_output(const BackupCollector *collector, const BackupArchive *archive,
                         const AdminBackupRequest *request, GError **error)
{
    if (!request->output)
        return true;
    if (file_is_foreign_link(request->output))
        return fail(error, ERROR_USAGE, "%s is a user's symbolic link to another user's file; remove it",
                    request->output);

    g_autofree char *real = realpath(request->output, NULL);
    if (backup_collector_covers(collector, real ? real : request->output)
        || is_same_file(request->output, request->password_file)
        || is_same_file(request->output, archive->store))
        return fail(
            error, ERROR_USAGE,
            "%s is a file that the backup needs, or is in a folder that it holds; choose another place",
            request->output);
    return true;
}

/* Without the store, the backup still has its id, so that a restored gateway notices that it is missing. */
static bool add_store(BackupArchive *archive, PkiStore *store, bool without_store, AdminBackup *backup,
                      GError **error)
{
    g_autofree char *record_path = pki_record_path(archive->policy);
    g_auto(PkiRecord) record = {0};

    if (without_store) {
        if (pki_record_read(record_path, &record, NULL) && record.id)
            archive->store_id = g_strdup(record.id);
        else if (!pki_store_identify(store, false, &archive->store_id, NULL))
            warning_report(
                "the store has no record, so a restored gateway would not notice that it is missing");
        return true;
    }
    if (!pki_store_identify(store, false, &archive->store_id, error)
        || (archive->store_id
            && !(archive->snapshot = backup_snapshot_take(store, &backup->counts, error)))) {
        g_prefix_error(error, "no backup was written; --without-store would save the files alone: ");
        return false;
    }
    backup->store = archive->snapshot ? g_strdup(archive->store) : NULL;
    return true;
}

static bool write_output(const BackupArchive *archive, GBytes *password, const AdminBackupRequest *request,
                         GError **error)
{
    const char *output = request->output;
    g_autoptr(Blob) tar = backup_archive_write(archive, error);
    g_autoptr(Blob) file = tar ? backup_encrypt(tar, password, error) : NULL;
    g_autofree char *real = output ? realpath(output, NULL) : NULL;
    struct stat status;

    if (!file)
        return false;
    if (blob_size(file) > BACKUP_MAX_SIZE)
        return fail(error, ERROR_LIMIT,
                    "a backup may have at most %d GiB; use --without-store, and back up the store with the "
                    "database's own tools",
                    BACKUP_MAX_GIB);
    if (!output)
        return file_write_fd(request->output_fd, "the backup", file, error);
    if (stat(output, &status) == 0 && !S_ISREG(status.st_mode))
        return file_write(output, file, 0600, error);
    return file_replace(real ? real : output, file, NULL, NULL, error);
}

static GBytes *read_password(const char *path, GError **error)
{
    GBytes *password = backup_password_read(path, error);

    if (password
        && g_utf8_strlen(g_bytes_get_data(password, NULL), (gssize)g_bytes_get_size(password))
            < ADVISED_PASSWORD_LENGTH)
        warning_report("%s: this short password protects all your private keys; use at least %d characters",
                       path, ADVISED_PASSWORD_LENGTH);
    return password;
}

bool admin_backup(const AdminBackupRequest *request, AdminBackup *backup, GError **error)
{
    g_autoptr(GBytes) password = read_password(request->password_file, error);
    g_autoptr(Config) config = password ? milter_policy_load_without_keys(request->policy, error) : NULL;
    g_autoptr(PkiStore) store = config ? milter_store_load(config, error) : NULL;

    if (!store)
        return false;

    g_auto(BackupArchive) archive = {text_time(time(NULL)),
                                     g_strdup(g_get_host_name()),
                                     g_canonicalize_filename(config->path, NULL),
                                     g_canonicalize_filename(config->state, NULL),
                                     g_strdup(pki_store_name(store)),
                                     .entries = backup_entries_new()};
    backup->left_out = g_ptr_array_new_with_free_func(g_free);

    g_autoptr(BackupCollector) collector =
        backup_collector_new(archive.entries, backup->left_out, config->state);
    if (!collect(collector, config, store, request, error)
        || !check_output(collector, &archive, request, error)
        || !add_store(&archive, store, request->without_store, backup, error))
        return false;
    if (config->public_roots.module && !backup_collector_covers(collector, config->public_roots.module))
        g_ptr_array_add(backup->left_out,
                        g_strconcat(config->public_roots.module, ": it belongs to the system", NULL));
    note_included_lists(collector, config, backup->left_out);
    note_unnamed_files(collector, &archive, request, backup->left_out);
    for (unsigned i = 0; i < archive.entries->len; i++)
        backup->files += ((const BackupEntry *)archive.entries->pdata[i])->kind == BACKUP_FILE;
    return write_output(&archive, password, request, error);
}
