#include "milter/admin/backup/snapshot.h"

#include "base/file.h"
#include "base/spool.h"

#include <fcntl.h>
#include <unistd.h>

typedef struct {
    char *folder, *file;
    PkiStore *store;
} Scratch;

static bool scratch_open(Scratch *scratch, GError **error)
{
    g_autofree char *folder = g_build_filename(spool_directory(), "sealgate-store-XXXXXX", NULL);

    if (!g_mkdtemp(folder))
        return fail_errno(error, "cannot make a temporary folder in %s", spool_directory());
    scratch->store = pki_store_sqlite(folder, NULL);
    scratch->file = g_strdup(pki_store_name(scratch->store));
    scratch->folder = g_steal_pointer(&folder);
    return true;
}

static void scratch_clear(Scratch *scratch)
{
    if (!scratch->folder)
        return;
    pki_store_free(scratch->store);

    g_auto(GStrv) files = file_list(scratch->folder);
    for (char **file = files; file && *file; file++)
        unlink(*file);
    rmdir(scratch->folder);
    g_free(scratch->folder);
    g_free(scratch->file);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Scratch, scratch_clear)

Blob *backup_snapshot_take(PkiStore *store, PkiCopyCounts *counts, GError **error)
{
    g_auto(Scratch) scratch = {0};
    struct stat status;

    if (!scratch_open(&scratch, error) || !pki_store_copy(store, scratch.store, counts, error))
        return NULL;

    /* Closing moves the log into the file, and deletes it. If the disk is full, the log stays. */
    g_clear_pointer(&scratch.store, pki_store_free);
    g_autofree char *log = g_strconcat(scratch.file, "-wal", NULL);
    if (access(log, F_OK) == 0)
        return fail_null(error, ERROR_SYSTEM, "cannot write %s; set TMPDIR to a folder with more space",
                         scratch.file);

    int fd = stat(scratch.file, &status) == 0 ? open(scratch.file, O_RDONLY | O_CLOEXEC) : -1;
    if (fd >= 0)
        return blob_new_fd(fd, status.st_size, NULL);
    error_set_errno(error, "cannot read %s", scratch.file);
    return NULL;
}

bool backup_snapshot_restore(const Blob *snapshot, PkiStore *store, PkiCopyCounts *counts, GError **error)
{
    g_auto(Scratch) scratch = {0};

    return scratch_open(&scratch, error) && file_write(scratch.file, snapshot, 0600, error)
        && pki_store_copy(scratch.store, store, counts, error);
}

bool backup_snapshot_check(const Blob *snapshot, PkiCopyCounts *counts, GError **error)
{
    g_auto(Scratch) trial = {0};

    return scratch_open(&trial, error) && backup_snapshot_restore(snapshot, trial.store, counts, error);
}
