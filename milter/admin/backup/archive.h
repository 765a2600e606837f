/* What a backup holds, before it is encrypted. It is a tar file with the manifest, then the snapshot of the
 * store if there is one, and then the files under their absolute paths. */
#pragma once

#include "milter/admin/backup/tar.h"

#define BACKUP_MAX_GIB 2
#define BACKUP_MAX_SIZE ((uint64_t)BACKUP_MAX_GIB << 30)

/* `g_auto(BackupArchive) archive = {0};` */
typedef struct {
    char *created, *host;
    char *policy, *state; /* absolute paths */
    char *store;          /* the store's name */
    char *store_id;       /* NULL if the gateway has no store yet */
    Blob *snapshot;       /* a SQLite file; may be NULL */
    /* Of BackupEntry. Each path is absolute and normal, occurs once, and comes after its folder. So no path
     * leads through a link. */
    GPtrArray *entries;
} BackupArchive;

void backup_archive_clear(BackupArchive *archive);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(BackupArchive, backup_archive_clear)

Blob *backup_archive_write(const BackupArchive *archive, GError **error);
/* Checks all that the struct promises. An error's message calls the backup "it". */
MUST_USE bool backup_archive_read(BackupArchive *archive, Blob *tar, GError **error);
