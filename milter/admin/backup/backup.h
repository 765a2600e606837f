/* Writes a gateway's policy, the files that it names, and its store into one encrypted file. The milter may
 * be running. No key is parsed, so a damaged one is no obstacle. */
#pragma once

#include "pki/store/store.h"

typedef struct {
    const char *policy, *output, *password_file;
    char *const *also; /* more files and folders; may be NULL */
    bool without_store;
    int output_fd; /* gets the backup if `output` is NULL */
} AdminBackupRequest;

/* `g_auto(AdminBackup) backup = {0};` */
typedef struct {
    unsigned files;
    char *store; /* its name; NULL if the backup has no store */
    PkiCopyCounts counts;
    GPtrArray *left_out; /* of char, each "PATH: REASON" */
} AdminBackup;

void admin_backup_clear(AdminBackup *backup);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminBackup, admin_backup_clear)

/* If it fails, an existing output file is unchanged. It fails if the store cannot be read or has vanished. */
MUST_USE bool admin_backup(const AdminBackupRequest *request, AdminBackup *backup, GError **error);
