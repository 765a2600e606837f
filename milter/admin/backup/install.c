#include "milter/admin/backup/install.h"

#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SHARED_SUFFIX ".from-backup"

/* What is in an entry's place. */
typedef enum {
    NOTHING,
    THE_SAME,
    EMPTY_FOLDERS, /* as a new package has them */
    FULL_FOLDER,
    SOMETHING_ELSE,
} Occupant;

void backup_installed_clear(BackupInstalled *installed)
{
    g_clear_pointer(&installed->notes, g_ptr_array_unref);
}

/* Each note is kept once. */
static void G_GNUC_PRINTF(2, 3) note(BackupInstalled *installed, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    if (!installed->notes)
        installed->notes = g_ptr_array_new_with_free_func(g_free);
    if (!g_ptr_array_find_with_equal_func(installed->notes, text, g_str_equal, NULL))
        g_ptr_array_add(installed->notes, g_steal_pointer(&text));
}

static bool holds_only_folders(const char *folder)
{
    g_autoptr(GDir) items = g_dir_open(folder, 0, NULL);
    struct stat status;

    for (const char *name; items && (name = g_dir_read_name(items));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);

        if (lstat(path, &status) != 0 || !S_ISDIR(status.st_mode) || !holds_only_folders(path))
            return false;
    }
    return items != NULL;
}

static bool has_content(const char *path, const struct stat *status, const Blob *content)
{
    bool may_be_equal = S_ISREG(status->st_mode) && (uint64_t)status->st_size == blob_size(content);
    int fd = may_be_equal ? open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC) : -1;
    g_autoptr(Blob) file = fd >= 0 ? blob_new_fd(fd, status->st_size, NULL) : NULL;
    g_autoptr(GBytes) theirs = file ? blob_load(file, NULL) : NULL;
    g_autoptr(GBytes) ours = theirs ? blob_load(content, NULL) : NULL;

    return ours && g_bytes_equal(ours, theirs);
}

/* A link to a folder counts as the folder, so that a new machine can keep it on another disk. */
static Occupant occupant_of(const BackupEntry *entry, const char *path)
{
    g_autofree char *target = entry->kind == BACKUP_LINK ? g_file_read_link(path, NULL) : NULL;
    struct stat status;

    if (lstat(path, &status) != 0)
        return NOTHING;
    if ((entry->kind == BACKUP_FOLDER && g_file_test(path, G_FILE_TEST_IS_DIR) && !file_is_foreign_link(path))
        || (entry->kind == BACKUP_FILE && has_content(path, &status, entry->content))
        || (target && g_str_equal(target, entry->target)))
        return THE_SAME;
    if (!S_ISDIR(status.st_mode))
        return SOMETHING_ELSE;
    return holds_only_folders(path) ? EMPTY_FOLDERS : FULL_FOLDER;
}

bool backup_install_check(const GPtrArray *entries, bool force, GError **error)
{
    const char *first = NULL;
    unsigned count = 0;

    for (unsigned i = 0; i < entries->len; i++) {
        const BackupEntry *entry = entries->pdata[i];
        Occupant occupant = entry->role == BACKUP_SHARED ? NOTHING : occupant_of(entry, entry->path);

        if (occupant == FULL_FOLDER)
            return fail(error, ERROR_USAGE, "%s is a folder here, but a %s in the backup; move it away first",
                        entry->path, entry->kind == BACKUP_LINK ? "link" : "file");
        if (occupant == SOMETHING_ELSE && count++ == 0)
            first = entry->path;
    }
    if (count == 0 || force)
        return true;

    g_autofree char *more = count > 1 ? g_strdup_printf(" (and %u more)", count - 1) : g_strdup("");
    return fail(
        error, ERROR_USAGE,
        "%s%s exists, and differs from the backup; give --force to replace such files, --only store to "
        "restore the store alone, or --into FOLDER to restore to another place",
        first, more);
}

typedef struct {
    uid_t uid; /* -1 to leave it as it is */
    gid_t gid;
    mode_t mode;
    struct timespec times[2];
} Attributes;

/* The numbers of accounts differ between machines, so the names count. No file becomes set-user-ID or
 * set-group-ID, and the owner can always use a folder. */
static Attributes attributes_of(const BackupEntry *entry, BackupInstalled *installed)
{
    const struct passwd *user = *entry->user ? getpwnam(entry->user) : NULL;
    const struct group *group = *entry->group ? getgrnam(entry->group) : NULL;
    Attributes attributes = {user               ? user->pw_uid
                                 : *entry->user ? geteuid()
                                                : entry->uid,
                             group               ? group->gr_gid
                                 : *entry->group ? getegid()
                                                 : entry->gid,
                             entry->kind == BACKUP_FOLDER ? (entry->mode & 03777) | 0700 : entry->mode & 0777,
                             {{entry->modified}, {entry->modified}}};

    if (geteuid() != 0) {
        if (attributes.uid != geteuid() && entry->role != BACKUP_PARENT)
            note(installed, "only root can give files to other users, so all restored files are yours");
        attributes.uid = (uid_t)-1;
        return attributes;
    }
    if (*entry->user && !user)
        note(installed, "there is no user %s, so root owns that user's files; create it, and restore again",
             entry->user);
    if (*entry->group && !group)
        note(installed,
             "there is no group %s, so that group's files have root's group; create it, and restore again",
             entry->group);
    return attributes;
}

/* A user other than root can choose only among their own groups. */
static bool set_attributes(int fd, const void *data)
{
    const Attributes *attributes = data;

    return (fchown(fd, attributes->uid, attributes->gid) == 0 || geteuid() != 0)
        && fchmod(fd, attributes->mode) == 0 && futimens(fd, attributes->times) == 0;
}

/* Leaves a link alone, and also what we have no right to change. */
static bool set_attributes_of(const char *path, const Attributes *attributes, GError **error)
{
    int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    bool done = (fd >= 0 && set_attributes(fd, attributes)) || errno == ELOOP || errno == EROFS
        || (errno == EPERM && geteuid() != 0)
        || fail_errno(error, "cannot set the owner and mode of %s", path);

    if (fd >= 0)
        close(fd);
    return done;
}

static bool move_aside(const char *path, Occupant occupant, BackupInstalled *installed, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path), *name = g_path_get_basename(path);
    struct stat status;

    for (unsigned number = 1; occupant != NOTHING; number++) {
        g_autofree char *aside = g_strdup_printf("%s/.%.200s.before-restore-%u", folder, name, number);

        if (lstat(aside, &status) == 0)
            continue;
        if (rename(path, aside) != 0)
            return fail_errno(error, "cannot replace %s", path);
        if (occupant != EMPTY_FOLDERS)
            note(installed, "replaced %s; the old one is %s", path, aside);
        break;
    }
    return true;
}

static bool install_folder(const BackupEntry *entry, const char *path, Occupant occupant,
                           BackupInstalled *installed, GError **error)
{
    if (occupant == THE_SAME && entry->role != BACKUP_OURS)
        return true;
    if (occupant != THE_SAME
        && !(move_aside(path, occupant, installed, error)
             && (mkdir(path, 0700) == 0 || fail_errno(error, "cannot make the folder %s", path))))
        return false;

    Attributes attributes = attributes_of(entry, installed);
    return set_attributes_of(path, &attributes, error);
}

static char *target_under(const char *root, const BackupEntry *link)
{
    if (!*root || (*link->target != '/' && !strstr(link->target, "..")))
        return g_strdup(link->target);

    g_autofree char *folder = g_path_get_dirname(link->path);
    g_autofree char *absolute = g_canonicalize_filename(link->target, folder);
    return g_strconcat(root, absolute, NULL);
}

static bool install_link(const BackupEntry *entry, const char *root, const char *path, Occupant occupant,
                         BackupInstalled *installed, GError **error)
{
    g_autofree char *target = target_under(root, entry);

    if (occupant == THE_SAME)
        return true;
    if (occupant != NOTHING && entry->role == BACKUP_SHARED) {
        note(installed, "kept %s, which is the mail server's; in the backup it is a link to %s", path,
             target);
        return true;
    }
    if (!move_aside(path, occupant, installed, error))
        return false;

    Attributes attributes = attributes_of(entry, installed);
    return (symlink(target, path) == 0
            && (lchown(path, attributes.uid, attributes.gid) == 0 || geteuid() != 0))
        || fail_errno(error, "cannot make the link %s", path);
}

static bool install_file(const BackupEntry *entry, const char *path, BackupInstalled *installed,
                         GError **error)
{
    Occupant occupant = occupant_of(entry, path);
    Attributes attributes = attributes_of(entry, installed);

    if (occupant == THE_SAME) {
        installed->unchanged++;
        attributes.times[0].tv_nsec = attributes.times[1].tv_nsec = UTIME_OMIT;
        return entry->role == BACKUP_SHARED || set_attributes_of(path, &attributes, error);
    }
    installed->written++;
    if (entry->role == BACKUP_SHARED && occupant != NOTHING) {
        g_autofree char *beside = g_strconcat(path, SHARED_SUFFIX, NULL);

        note(installed, "kept %s, which is the mail server's and differs from the backup; compare it with %s",
             path, beside);
        return file_replace(beside, entry->content, set_attributes, &attributes, error);
    }
    return move_aside(path, occupant, installed, error)
        && file_replace(path, entry->content, set_attributes, &attributes, error);
}

bool backup_install_tree(const GPtrArray *entries, const char *root, BackupInstalled *installed,
                         GError **error)
{
    for (unsigned i = 0; i < entries->len; i++) {
        const BackupEntry *entry = entries->pdata[i];
        g_autofree char *path = g_strconcat(root, entry->path, NULL);

        if ((entry->kind == BACKUP_FOLDER
             && !install_folder(entry, path, occupant_of(entry, path), installed, error))
            || (entry->kind == BACKUP_LINK
                && !install_link(entry, root, path, occupant_of(entry, path), installed, error)))
            return false;
    }
    return true;
}

bool backup_install_files(const GPtrArray *entries, const char *root, BackupInstalled *installed,
                          GError **error)
{
    for (unsigned i = entries->len; i-- > 0;) {
        const BackupEntry *entry = entries->pdata[i];
        g_autofree char *path = g_strconcat(root, entry->path, NULL);

        if (entry->kind == BACKUP_FILE && !install_file(entry, path, installed, error))
            return false;
    }
    return true;
}
