/* Reads files and folders for a backup. It follows symbolic links, and keeps both the link and what it points
 * to. Every entry gets its real path, after entries for the folders above it. */
#pragma once

#include "milter/admin/backup/tar.h"

typedef struct BackupCollector BackupCollector;

/* It appends to `entries`, and appends "PATH: REASON" to `left_out`. It never reads the store or the spool in
 * `state`. */
BackupCollector *backup_collector_new(GPtrArray *entries, GPtrArray *left_out, const char *state);
void backup_collector_free(BackupCollector *collector);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BackupCollector, backup_collector_free)

typedef enum {
    BACKUP_COLLECT_SHARED = 1 << 0,      /* the file is BACKUP_SHARED */
    BACKUP_COLLECT_FOLDER_ONLY = 1 << 1, /* without what is in it */
    BACKUP_COLLECT_EXTERNAL = 1 << 2,    /* even if config_external_kind() knows it */
} BackupCollectFlags;

/* `path` is absolute, and `flags` are BackupCollectFlags. A path that does not exist is a warning. One that
 * cannot be read is an error. */
MUST_USE bool backup_collect(BackupCollector *collector, const char *path, unsigned flags, GError **error);
/* Whether the file, or the whole folder that it is in, has been collected. */
bool backup_collector_covers(const BackupCollector *collector, const char *path);
