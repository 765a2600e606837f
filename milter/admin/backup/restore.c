#include "milter/admin/backup/restore.h"

#include "base/file.h"
#include "base/warning.h"
#include "milter/admin/backup/encryption.h"
#include "milter/admin/backup/snapshot.h"
#include "milter/gateway/gateway.h"
#include "pki/db/presence.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

void admin_restore_clear(AdminRestore *restore)
{
    backup_installed_clear(&restore->files);
    g_clear_pointer(&restore->policy, g_free);
    g_clear_pointer(&restore->store, g_free);
}

static Blob *open_file(const char *path, GError **error)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0)
        error_set_errno(error, "it cannot be opened");
    else if (!S_ISREG(status.st_mode))
        error_set(error, ERROR_USAGE, "it is not a regular file; save the backup in one first");
    else if ((uint64_t)status.st_size > BACKUP_MAX_SIZE)
        error_set(error, ERROR_LIMIT, "it is larger than a backup can be, which is %d GiB", BACKUP_MAX_GIB);
    else
        return blob_new_fd(fd, status.st_size, NULL);
    if (fd >= 0)
        close(fd);
    return NULL;
}

bool admin_backup_open(const char *path, const char *password_file, BackupArchive *archive,
                       PkiCopyCounts *counts, GError **error)
{
    g_autoptr(GBytes) password = backup_password_read(password_file, error);

    if (!password)
        return false;

    g_autoptr(Blob) file = open_file(path, error);
    g_autoptr(Blob) tar = file ? backup_decrypt(file, password, error) : NULL;
    *counts = (PkiCopyCounts){0};
    if (tar && backup_archive_read(archive, tar, error)
        && (!archive->snapshot || backup_snapshot_check(archive->snapshot, counts, error)))
        return true;
    g_prefix_error(error, "cannot use the backup %s: ", path);
    return false;
}

/* The record comes before the policy. So if the restore stops half-way, the gateway does not work without its
 * store. It replaces an existing record, which may be that of a new installation's empty store. */
static bool restore_files(const BackupArchive *archive, const char *root, AdminRestore *restore,
                          GError **error)
{
    restore->policy = g_strconcat(root, archive->policy, NULL);

    g_autofree char *record = pki_record_path(restore->policy);
    g_autofree char *mark = g_strconcat(restore->policy, CONFIG_TRIAL_SUFFIX, NULL);
    g_autoptr(Blob) own_place = blob_new_copy(archive->policy, strlen(archive->policy));
    return backup_install_tree(archive->entries, root, &restore->files, error)
        && (!archive->store_id || pki_record_write(record, archive->store_id, archive->store, error))
        && (!*root || file_replace(mark, own_place, NULL, NULL, error))
        && backup_install_files(archive->entries, root, &restore->files, error);
}

/* Copying into a store that is alive would bring back what has been removed or unblocked since the backup. */
static bool fill_store(const BackupArchive *archive, PkiStore *store, bool even_if_alive,
                       AdminRestore *restore, GError **error)
{
    g_autofree char *record = pki_record_path(restore->policy);
    g_autoptr(GError) why = NULL;
    PkiCopyCounts counts;
    bool is_kept = false;

    pki_store_watch(store, record);
    pki_store_allow_replacement(store, true);
    if ((!even_if_alive && !pki_store_contains(store, archive->store_id, &is_kept, error))
        || (!is_kept && !backup_snapshot_restore(archive->snapshot, store, &counts, error))
        || (pki_record_is_writable(record) && !pki_store_record(store, error)))
        return false;
    pki_store_allow_replacement(store, false);
    if (pki_store_has_vanished(store, &why))
        warning_report("mail that needs the store is still deferred: %s", why->message);
    restore->store = g_strdup(pki_store_name(store));
    restore->outcome = is_kept ? ADMIN_STORE_KEPT : ADMIN_STORE_RESTORED;
    return true;
}

static bool fill_store_of_policy(const BackupArchive *archive, bool even_if_alive, AdminRestore *restore,
                                 GError **error)
{
    g_autoptr(Config) config = milter_policy_load_without_keys(restore->policy, error);
    g_autoptr(PkiStore) store = config ? milter_store_load(config, error) : NULL;

    return store && fill_store(archive, store, even_if_alive, restore, error);
}

bool admin_restore(const BackupArchive *archive, bool with_store, bool force, AdminRestore *restore,
                   GError **error)
{
    if (!backup_install_check(archive->entries, force, error)) {
        g_prefix_error(error, "nothing was restored: ");
        return false;
    }
    if (!restore_files(archive, "", restore, error))
        return false;
    if (!with_store || !archive->snapshot || fill_store_of_policy(archive, false, restore, error))
        return true;
    g_prefix_error(error,
                   "the files are restored, but the store is not; fix this, and restore with --only store: ");
    return false;
}

bool admin_restore_store(const BackupArchive *archive, const char *policy, AdminRestore *restore,
                         GError **error)
{
    restore->policy = g_strdup(policy);
    return archive->snapshot ? fill_store_of_policy(archive, true, restore, error)
                             : fail(error, ERROR_USAGE, "this backup has no store");
}

/* It will hold private keys, whose own folders may not be in the backup with their modes. */
static bool make_private_folder(const char *path, GError **error)
{
    if (g_mkdir_with_parents(path, 0700) != 0)
        return fail_errno(error, "cannot make the folder %s", path);

    g_autoptr(GDir) items = g_dir_open(path, 0, NULL);
    struct stat status;
    if (!items || g_dir_read_name(items) || stat(path, &status) != 0 || status.st_uid != geteuid())
        return fail(error, ERROR_USAGE, "%s is not an empty folder of your own; give a new one", path);
    return chmod(path, 0700) == 0 || fail_errno(error, "cannot set the mode of %s", path);
}

bool admin_restore_trial(const BackupArchive *archive, const char *folder, AdminRestore *restore,
                         GError **error)
{
    g_autofree char *root = g_canonicalize_filename(folder, NULL);
    g_autofree char *state = g_strconcat(root, archive->state, NULL);
    g_autoptr(PkiStore) store = pki_store_sqlite(state, NULL);

    return make_private_folder(root, error) && restore_files(archive, root, restore, error)
        && (!archive->snapshot || fill_store(archive, store, true, restore, error));
}
