/* Checks that Postfix can reach sealgate's socket, and that nobody else can. The check does not connect to
 * it. */
#include "base/text.h"
#include "config/account.h"
#include "milter/postfix/audit_private.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    GROUPS_MAX = 256
};

typedef struct {
    const char *name, *group;
    uid_t uid;
    gid_t groups[GROUPS_MAX];
    int count;
} Account;

const char *postfix_usual_socket(const PostfixSettings *settings)
{
    return postfix_text("unix:%s/sealgate/milter.sock", postfix_get(settings, NULL, "queue_directory"));
}

static void check_chroot(PostfixAudit *audit)
{
    const PostfixListener *chrooted = NULL;

    if (!g_str_has_prefix(postfix_our_name(audit), "unix:/"))
        return;
    POSTFIX_EACH (listener, audit) {
        if (!listener->caller->chroot || !postfix_is_entrance(listener))
            continue;
        if (postfix_calls_us(audit, listener))
            return;
        chrooted = chrooted ? chrooted : listener;
    }
    if (chrooted) {
        postfix_report(audit, FINDING_ERROR, "move the socket, and restart sealgate",
                       "%s runs chrooted in %s, and cannot reach %s", chrooted->title,
                       postfix_get(audit->settings, NULL, "queue_directory"), audit->socket);
        audit->socket = postfix_usual_socket(audit->settings);
        postfix_fix_manually(audit, "in %s: socket = %s", audit->config->path, audit->socket);
    }
}

static void check_names(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int misdirected = postfix_find_misdirected(audit, listener->caller, milters);

    if (misdirected < 0 || postfix_skips_milters(audit, listener))
        return;

    const char *item = milters->pdata[misdirected], *socket = postfix_milter_socket(item);
    bool is_absolute = listener->caller->chroot && g_str_has_prefix(socket, "unix:/");
    postfix_problem(audit, "%s looks for sealgate at %s%s, but it listens on %s", listener->title, socket,
                    is_absolute ? " inside its chroot" : "", audit->socket);
    if (postfix_find_us(audit, listener->caller, milters) >= 0)
        g_ptr_array_remove_index(milters, misdirected);
    else
        milters->pdata[misdirected] =
            (char *)postfix_text("%s%s%s", *item == '{' ? "{" : "", postfix_our_name(audit),
                                 item + (*item == '{') + strlen(socket));
    postfix_fix_source(audit, listener->caller, listener->milters, postfix_join(milters));
}

static bool find_account(const char *name, Account *account)
{
    const struct passwd *user = getpwnam(name);

    if (!user)
        return false;
    const struct group *group = getgrgid(user->pw_gid);
    *account = (Account){name, group ? text_intern(group->gr_name) : postfix_text("%u", user->pw_gid),
                         user->pw_uid, .count = GROUPS_MAX};
    return getgrouplist(name, user->pw_gid, account->groups, &account->count) >= 0;
}

/* `right` is S_IWOTH or S_IXOTH. An access control list may grant what the mode does not. */
static bool may(const Account *account, const char *path, mode_t right)
{
    struct stat file;

    if (stat(path, &file) != 0)
        return true;
    if (account->name && (account->uid == 0 || getxattr(path, "system.posix_acl_access", NULL, 0) > 0))
        return true;
    if (account->name && file.st_uid == account->uid)
        return file.st_mode & right << 6;
    for (int i = 0; i < account->count; i++) {
        if (file.st_gid == account->groups[i])
            return file.st_mode & right << 3;
    }
    return file.st_mode & right;
}

/* The first folder on the way to `path` that keeps the account out, or NULL. Postfix starts at `top`. */
static const char *closed_folder(const Account *account, const char *path, const char *top)
{
    for (const char *slash = path + strlen(top); (slash = strchr(slash + 1, '/'));) {
        const char *folder = postfix_text("%.*s", (int)(slash - path), path);

        if (!may(account, folder, S_IXOTH))
            return folder;
    }
    return NULL;
}

static const char *our_user(const PostfixAudit *audit)
{
    g_autoptr(ConfigAccount) account = audit->config->user ? config_account_find(audit->config, NULL) : NULL;
    const struct passwd *user = account ? getpwuid(account->uid) : getpwuid(getuid());

    return user ? postfix_quote(user->pw_name) : postfix_text("%u", account ? account->uid : getuid());
}

/* We change a folder's owner only if the folder is sealgate's own. It becomes set-group-ID, so that the
 * socket gets its group. */
static void fix_folder(PostfixAudit *audit, const Account *postfix, const char *folder)
{
    if (g_str_has_suffix(folder, "/sealgate"))
        postfix_fix_command(audit,
                            postfix_text("install -d -m 2750 -o %s -g %s %s", our_user(audit),
                                         postfix_quote(postfix->group), postfix_quote(folder)));
    else
        postfix_fix_manually(audit, "in %s: socket = %s", audit->config->path,
                             postfix_usual_socket(audit->settings));
}

static void check_rights(PostfixAudit *audit, const Account *postfix, const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    const char *queue = postfix_get(audit->settings, NULL, "queue_directory");
    const char *closed =
        closed_folder(postfix, path, g_str_has_prefix(path, postfix_text("%s/", queue)) ? queue : "");
    struct stat file;
    int failure = stat(path, &file) == 0 ? 0 : errno;

    if (closed && !g_str_equal(closed, folder)) {
        postfix_problem(audit,
                        "Postfix's user %s may not enter %s, which is on the path to sealgate's socket",
                        postfix->name, closed);
        postfix_fix_manually(audit, "if the folder holds no secrets: chmod o+x %s", postfix_quote(closed));
    } else if (closed
               || (failure == ENOENT && access(folder, F_OK) != 0 && g_str_has_suffix(folder, "/sealgate"))) {
        postfix_problem(audit,
                        closed ? "Postfix's user may not enter the socket's folder %s"
                               : "the socket's folder %s is missing",
                        folder);
        fix_folder(audit, postfix, folder);
    } else if (failure == EACCES) {
        postfix_report(audit, FINDING_WARNING, "run this check as root",
                       "cannot tell whether Postfix can reach %s", path);
    } else if (failure || !S_ISSOCK(file.st_mode)) {
        if (audit->is_running)
            postfix_report(audit, FINDING_WARNING, "start sealgate",
                           "there is no socket at %s, so Postfix gets no answer", path);
    } else if (!may(postfix, path, S_IWOTH)) {
        postfix_report(audit, FINDING_ERROR, "make the change below, then restart sealgate",
                       "Postfix's user %s may not write to %s", postfix->name, path);
        if (audit->config->socket_mode & S_IWGRP)
            fix_folder(audit, postfix, folder);
        else
            postfix_fix_manually(audit, "in %s: socket_mode = 0660", audit->config->path);
    } else if (file.st_mode & S_IWOTH && !closed_folder(&(Account){0}, path, "")) {
        postfix_problem(audit, "every local user can reach %s, and so can have mail signed and decrypted",
                        path);
        fix_folder(audit, postfix, folder);
    }
}

void postfix_check_socket(PostfixAudit *audit)
{
    Account postfix;

    check_chroot(audit);
    POSTFIX_EACH (listener, audit)
        check_names(audit, listener);
    if (g_str_has_prefix(audit->socket, "unix:")
        && find_account(postfix_get(audit->settings, NULL, "mail_owner"), &postfix))
        check_rights(audit, &postfix, audit->socket + strlen("unix:"));
}
