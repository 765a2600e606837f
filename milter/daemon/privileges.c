#include "milter/daemon/privileges.h"

#include "milter/pass/stamp_key.h"
#include "pki/trust/marks_file.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char *const state_items[] = {"spool",
                                          "store.sqlite",
                                          "store.sqlite-wal",
                                          "store.sqlite-shm",
                                          "store.sqlite-journal",
                                          MILTER_STAMP_KEY_FILE,
                                          PKI_MARKS_FILE,
                                          NULL};

/* Changes the owner only if it is root. Symbolic and hard links are skipped: the account could have created
 * them to get files that it must not own. */
static bool chown_from_root(const ConfigAccount *account, int folder, const char *name)
{
    int fd = openat(folder, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;

    if (fd < 0)
        return errno == ENOENT;
    bool done = fstat(fd, &status) == 0
        && (status.st_uid != 0
            || !(S_ISDIR(status.st_mode) || (S_ISREG(status.st_mode) && status.st_nlink == 1))
            || fchownat(fd, "", account->uid, account->gid, AT_EMPTY_PATH) == 0);
    close(fd);
    return done;
}

/* Guards against settings such as "state = ." or "state = /var/lib", which would give the account far more
 * than its state. */
static bool holds_only_state(int folder)
{
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", folder);
    g_autoptr(GDir) items = g_dir_open(path, 0, NULL);

    for (const char *name; items && (name = g_dir_read_name(items));)
        if (!g_strv_contains(state_items, name) && !g_str_equal(name, "lost+found"))
            return false;
    return items;
}

bool milter_privileges_chown_state(const ConfigAccount *account, const char *state, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(state);
    mode_t saved = umask(022);
    bool made = g_mkdir_with_parents(parent, 0755) == 0 && (mkdir(state, 0700) == 0 || errno == EEXIST);

    umask(saved);
    int folder = made ? open(state, O_PATH | O_NOFOLLOW | O_CLOEXEC) : -1;
    struct stat status;
    bool done = folder >= 0 && fstat(folder, &status) == 0;

    if (done && S_ISDIR(status.st_mode)
        && (status.st_uid == account->uid || (!(status.st_mode & S_ISVTX) && holds_only_state(folder)))) {
        for (const char *const *name = state_items; done && *name; name++)
            done = chown_from_root(account, folder, *name);
        done = done && chown_from_root(account, folder, ".");
    }
    if (!done)
        error_set_errno(error, "cannot create the state folder %s, or change its owner", state);
    if (folder >= 0)
        close(folder);
    return done;
}

/* Changing the user normally drops the capabilities too, but the process that started us can prevent that
 * with securebits. */
static bool drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};

    return syscall(SYS_capset, &header, none) == 0;
}

bool milter_privileges_drop(const ConfigAccount *account, GError **error)
{
    uid_t uid = account->uid;
    gid_t gid = account->gid;
    bool is_root = geteuid() == 0;

    if (!is_root && (geteuid() != uid || getegid() != gid))
        return fail(error, ERROR_USAGE,
                    "only root can change to the policy's user and group; start as root, or remove \"user\"");
    if (is_root)
        g_unsetenv("HOME"); /* or libpq would look for its client certificate in root's home, and fail */
    /* A change of ids resets the dumpable flag to the system's fs.suid_dumpable. */
    bool changed = (!is_root || (account->name ? initgroups(account->name, gid) : setgroups(0, NULL)) == 0)
        && setresgid(gid, gid, gid) == 0 && setresuid(uid, uid, uid) == 0 && drop_capabilities()
        && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && prctl(PR_SET_DUMPABLE, 0) == 0;
    return changed || fail_errno(error, "cannot change to user %u and group %u", uid, gid);
}
