#include "milter/admin/backup/collect.h"

#include "base/warning.h"
#include "config/config.h"
#include "pki/db/database.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_LINKS = 40,
    MAX_MIB = 512, /* all files are in memory */
};

struct BackupCollector {
    GPtrArray *entries, *left_out;
    GHashTable *by_path;       /* from a real path to its entry */
    GHashTable *whole_folders; /* the real paths of those whose content is collected */
    char *state;               /* its real path; NULL if it does not exist */
    uint64_t size;
};

BackupCollector *backup_collector_new(GPtrArray *entries, GPtrArray *left_out, const char *state)
{
    BackupCollector collector = {entries, left_out, g_hash_table_new(g_str_hash, g_str_equal),
                                 g_hash_table_new(g_str_hash, g_str_equal), realpath(state, NULL)};

    return g_memdup2(&collector, sizeof collector);
}

void backup_collector_free(BackupCollector *collector)
{
    g_hash_table_unref(collector->by_path);
    g_hash_table_unref(collector->whole_folders);
    free(collector->state);
    g_free(collector);
}

static bool leave_out(BackupCollector *collector, const char *path, const char *reason)
{
    g_ptr_array_add(collector->left_out, g_strdup_printf("%s: %s", path, reason));
    return true;
}

static void set_owners(BackupEntry *entry, const struct stat *status)
{
    const struct passwd *user = getpwuid(status->st_uid);
    const struct group *group = getgrgid(status->st_gid);

    entry->uid = status->st_uid;
    entry->gid = status->st_gid;
    g_free(entry->user);
    g_free(entry->group);
    entry->user = g_strdup(user ? user->pw_name : "");
    entry->group = g_strdup(group ? group->gr_name : "");
}

/* Returns the entry of a real path, which may exist already. */
static BackupEntry *add_entry(BackupCollector *collector, const char *path, const struct stat *status,
                              BackupRole role, GError **error)
{
    BackupEntry *entry = g_hash_table_lookup(collector->by_path, path);
    BackupKind kind = S_ISDIR(status->st_mode) ? BACKUP_FOLDER
        : S_ISLNK(status->st_mode)             ? BACKUP_LINK
                                               : BACKUP_FILE;

    if (entry && entry->kind != kind)
        return fail_null(error, ERROR_SYSTEM, "%s has changed during the backup; try again", path);
    if (entry) {
        entry->role = entry->role == BACKUP_PARENT ? role : entry->role;
        return entry;
    }
    /* The archive adds two entries of its own. */
    if (collector->entries->len + 2 >= BACKUP_MAX_ENTRIES)
        return fail_null(error, ERROR_LIMIT, "%s: a backup holds at most %d files and folders", path,
                         BACKUP_MAX_ENTRIES);
    entry = backup_entries_add(collector->entries, path, kind);
    entry->role = role;
    entry->mode = status->st_mode & 07777;
    entry->modified = status->st_mtime;
    set_owners(entry, status);
    g_hash_table_insert(collector->by_path, entry->path, entry);
    return entry;
}

static bool read_content(BackupCollector *collector, BackupEntry *entry, GError **error)
{
    int fd = open(entry->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0) {
        error_set_errno(error, "cannot read %s", entry->path);
        if (fd >= 0)
            close(fd);
        return false;
    }

    g_autoptr(Blob) file = blob_new_fd(fd, status.st_size, NULL);
    collector->size += status.st_size;
    if (collector->size > (uint64_t)MAX_MIB << 20)
        return fail(error, ERROR_LIMIT, "%s: the files of a backup may have at most %d MiB in all",
                    entry->path, MAX_MIB);

    g_autoptr(GBytes) bytes = blob_load(file, error);
    if (!bytes) {
        g_prefix_error(error, "%s: ", entry->path);
        return false;
    }
    entry->content = blob_new_bytes(bytes);
    return true;
}

static bool is_store_or_spool(const BackupCollector *collector, const char *folder, const char *name)
{
    return g_strcmp0(folder, collector->state) == 0
        && (g_str_has_prefix(name, PKI_STORE_FILE) || g_str_equal(name, "spool"));
}

static bool collect_content(BackupCollector *collector, char *folder, unsigned flags, GError **error)
{
    struct dirent **items;

    if (!g_hash_table_add(collector->whole_folders, folder))
        return true;

    int count = scandir(folder, &items, NULL, versionsort);
    bool done = count >= 0 || fail_errno(error, "cannot read the folder %s", folder);
    for (int i = 0; i < count; i++) {
        const char *name = items[i]->d_name;
        g_autofree char *path = g_build_filename(folder, name, NULL);

        if (done && !g_str_equal(name, ".") && !g_str_equal(name, "..") && !g_str_equal(name, "lost+found")
            && !is_store_or_spool(collector, folder, name))
            done = backup_collect(collector, path, flags, error);
        free(items[i]);
    }
    if (count >= 0)
        free((void *)items);
    return done;
}

static BackupRole role_of(unsigned flags)
{
    return flags & BACKUP_COLLECT_SHARED ? BACKUP_SHARED : BACKUP_OURS;
}

static bool collect_real(BackupCollector *collector, const char *path, const struct stat *status,
                         unsigned flags, GError **error)
{
    if (!S_ISREG(status->st_mode) && !S_ISDIR(status->st_mode))
        return leave_out(collector, path, "it is a pipe, a socket or a device");

    BackupEntry *entry = add_entry(collector, path, status, role_of(flags), error);
    if (!entry)
        return false;
    if (entry->kind == BACKUP_FILE)
        return entry->content || read_content(collector, entry, error);
    return flags & BACKUP_COLLECT_FOLDER_ONLY || collect_content(collector, entry->path, flags, error);
}

static bool warn_missing(const char *path, const char *cause)
{
    warning_report("%s is not in the backup: %s", path, cause);
    return true;
}

/* Walks along the path up to its first link. If there is one, *next is the path with that link resolved. */
static bool walk(BackupCollector *collector, const char *path, unsigned flags, char **next, GError **error)
{
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    g_autofree char *real = g_strdup("/");
    struct stat status = {0};

    for (char **name = names; *name; name++) {
        g_autofree char *folder = g_steal_pointer(&real);

        real = g_canonicalize_filename(**name ? *name : ".", folder);
        if (lstat(real, &status) != 0)
            return errno == ENOENT || errno == ENOTDIR ? warn_missing(path, g_strerror(errno))
                                                       : fail_errno(error, "cannot read %s", real);
        if (S_ISLNK(status.st_mode)) {
            BackupEntry *link = add_entry(collector, real, &status, role_of(flags), error);
            g_autofree char *rest = g_strjoinv("/", name + 1);

            if (!link)
                return false;
            if (!link->target && !(link->target = g_file_read_link(real, NULL)))
                return fail(error, ERROR_SYSTEM, "cannot read the link %s", real);
            *next = g_build_filename(*link->target == '/' ? "/" : folder, link->target, rest, NULL);
            return true;
        }
        if (S_ISDIR(status.st_mode) && real[1] && !add_entry(collector, real, &status, BACKUP_PARENT, error))
            return false;
    }
    return real[1] ? collect_real(collector, real, &status, flags, error)
                   : leave_out(collector, path, "it is the root folder");
}

bool backup_collect(BackupCollector *collector, const char *given, unsigned flags, GError **error)
{
    g_autofree char *path = g_strdup(given);

    for (unsigned links = 0; links <= MAX_LINKS; links++) {
        g_autofree char *normal = g_canonicalize_filename(path, NULL);
        const char *external = flags & BACKUP_COLLECT_EXTERNAL ? NULL : config_external_kind(normal);
        char *next = NULL;

        if (external)
            return leave_out(collector, normal, external);
        if (!walk(collector, path, flags, &next, error))
            return false;
        if (!next)
            return true;
        g_free(path);
        path = next;
    }
    return warn_missing(given, g_strerror(ELOOP));
}

bool backup_collector_covers(const BackupCollector *collector, const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path), *name = g_path_get_basename(path);
    g_autofree char *real_folder = realpath(folder, NULL);
    g_autofree char *real = real_folder ? g_build_filename(real_folder, name, NULL) : NULL;

    return real
        && (g_hash_table_contains(collector->by_path, real)
            || g_hash_table_contains(collector->whole_folders, real_folder));
}
