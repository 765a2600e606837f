/* Writes and reads the tar format of POSIX (pax), as far as a backup needs it: files, folders and symbolic
 * links. */
#pragma once

#include "base/blob.h"

enum {
    BACKUP_MAX_ENTRIES = 200000
};

/* The values are tar's type flags. */
typedef enum {
    BACKUP_FILE = '0',
    BACKUP_LINK = '2',
    BACKUP_FOLDER = '5',
} BackupKind;

/* Whose an entry is. Other programs see it as a comment. */
typedef enum {
    BACKUP_OURS,
    BACKUP_PARENT, /* a folder that only leads to other entries */
    BACKUP_SHARED, /* another program's, such as Postfix's aliases */
} BackupRole;

/* It owns all that it points to. */
typedef struct {
    char *path; /* a slash, and then the name in the tar file */
    BackupKind kind;
    BackupRole role;
    unsigned mode;
    uint32_t uid, gid;
    char *user, *group; /* empty if the number has no name */
    int64_t modified;
    Blob *content; /* of a file */
    char *target;  /* of a link */
} BackupEntry;

/* An empty array that owns its entries. */
GPtrArray *backup_entries_new(void);
/* Appends an entry with a copy of `path`, and with empty names for its owners. */
BackupEntry *backup_entries_add(GPtrArray *entries, const char *path, BackupKind kind);

void backup_tar_write(const BackupEntry *entry, Sink *out);
void backup_tar_write_end(Sink *out);
/* The contents are slices of `tar`. The paths are not checked. */
GPtrArray *backup_tar_read(Blob *tar, GError **error);
