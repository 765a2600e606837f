/* Opens a backup, and brings back its files and its store. */
#pragma once

#include "milter/admin/backup/archive.h"
#include "milter/admin/backup/install.h"
#include "pki/store/store.h"

/* Decrypts and checks the whole backup. *counts says what its store holds. */
MUST_USE bool admin_backup_open(const char *path, const char *password_file, BackupArchive *archive,
                                PkiCopyCounts *counts, GError **error);

typedef enum {
    ADMIN_STORE_NOT_RESTORED,
    ADMIN_STORE_RESTORED,
    ADMIN_STORE_KEPT, /* it has not been lost, so it is newer than the backup */
} AdminStoreOutcome;

/* `g_auto(AdminRestore) restore = {0};` It also says what was done before a failure. */
typedef struct {
    BackupInstalled files;
    char *policy; /* where it is now */
    char *store;  /* its name; NULL with ADMIN_STORE_NOT_RESTORED */
    AdminStoreOutcome outcome;
} AdminRestore;

void admin_restore_clear(AdminRestore *restore);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminRestore, admin_restore_clear)

/* Restores the files to their own places, and then the store that the restored policy names. Without `force`,
 * it writes nothing if one of our files exists with other content. It can be repeated after a failure. */
MUST_USE bool admin_restore(const BackupArchive *archive, bool with_store, bool force, AdminRestore *restore,
                            GError **error);
/* Adds the backup's store to the store of a policy, which may be of the other kind. */
MUST_USE bool admin_restore_store(const BackupArchive *archive, const char *policy, AdminRestore *restore,
                                  GError **error);
/* Restores everything under a new or empty folder, with the store as a SQLite file. Commands that are given
 * the policy there use only that copy. */
MUST_USE bool admin_restore_trial(const BackupArchive *archive, const char *folder, AdminRestore *restore,
                                  GError **error);
