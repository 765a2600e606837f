/* Puts the entries of a backup into their places. `root` comes before each path, and is empty for the real
 * places. Nothing is ever deleted: what is replaced gets a hidden name in its folder. */
#pragma once

#include "milter/admin/backup/tar.h"

/* Fails if an entry would replace something else. With `force`, it fails only for a folder with files in it.
 */
MUST_USE bool backup_install_check(const GPtrArray *entries, bool force, GError **error);

/* `g_auto(BackupInstalled) installed = {0};` */
typedef struct {
    unsigned written, unchanged; /* files */
    GPtrArray *notes;            /* of char: what the administrator should know */
} BackupInstalled;

void backup_installed_clear(BackupInstalled *installed);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(BackupInstalled, backup_installed_clear)

/* The first step: the folders and the links. No link leads out of `root`. */
MUST_USE bool backup_install_tree(const GPtrArray *entries, const char *root, BackupInstalled *installed,
                                  GError **error);
/* The second step: the files, the last one first. */
MUST_USE bool backup_install_files(const GPtrArray *entries, const char *root, BackupInstalled *installed,
                                   GError **error);
