#include "milter/daemon/privsep_access.h"

#include "milter/gateway/gateway.h"
#include "milter/people/aliases_include.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

enum {
    LINKS_MAX = 40,
    INCLUDES_MAX = 20, /* files that include each other */
};

struct MilterPrivsepAccess {
    char *policy;
    GStrv named, aliases;
    GHashTable *included; /* the files that root's own alias files name with :include: */
    char *unsafe_path;    /* NULL, or a path through which other users could change the policy */
};

static bool only_root_can_write(const struct stat *status)
{
    return status->st_uid == 0 && !(status->st_mode & (S_IWGRP | S_IWOTH));
}

/* Returns the first folder through which a user other than root could redirect `path`, or NULL. If there is
 * none, no such user can change the path between this check and its use. */
static char *find_unsafe_folder(const char *path, unsigned *links)
{
    g_autofree char *parent = g_path_get_dirname(path);
    struct stat folder, item;

    if (g_str_equal(parent, path))
        return NULL;
    char *above = find_unsafe_folder(parent, links);
    if (above || stat(parent, &folder) != 0)
        return above;

    bool exists = lstat(path, &item) == 0;
    /* In a sticky folder such as /tmp, other users cannot rename or remove a folder that root owns. */
    if (folder.st_uid == 0 && folder.st_mode & S_ISVTX && exists && S_ISDIR(item.st_mode))
        return only_root_can_write(&item) ? NULL : g_strdup(path);
    if (!only_root_can_write(&folder))
        return g_steal_pointer(&parent);
    if (!exists || !S_ISLNK(item.st_mode))
        return NULL;

    g_autofree char *target = g_file_read_link(path, NULL);
    if (!target || ++*links > LINKS_MAX)
        return g_strdup(path);
    g_autofree char *next = g_build_filename(g_path_is_absolute(target) ? "/" : parent, target, NULL);
    /* Remove final slashes. With one, lstat() would follow a further link, and we would not check that
     * link. */
    for (size_t end = strlen(next); end > 1 && next[end - 1] == '/';)
        next[--end] = '\0';
    return find_unsafe_folder(next, links);
}

static void add_included(GHashTable *included, char *const *files, unsigned depth)
{
    struct stat status;

    for (; files && *files && depth < INCLUDES_MAX; files++) {
        g_autofree char *path = g_canonicalize_filename(*files, "/");
        g_autofree char *unsafe = find_unsafe_folder(path, &(unsigned){0});

        if (g_hash_table_add(included, g_strdup(path)) && !unsafe && stat(path, &status) == 0
            && only_root_can_write(&status)) {
            g_auto(GStrv) lists = milter_aliases_included_by(path);

            add_included(included, lists, depth + 1);
        }
    }
}

static MilterPrivsepAccess *access_to_policy(const char *policy_path)
{
    MilterPrivsepAccess *allowed = g_new0(MilterPrivsepAccess, 1);
    struct stat status;

    allowed->policy = g_canonicalize_filename(policy_path, NULL);
    allowed->unsafe_path = find_unsafe_folder(allowed->policy, &(unsigned){0});
    if (!allowed->unsafe_path && stat(allowed->policy, &status) == 0 && !only_root_can_write(&status))
        allowed->unsafe_path = g_strdup(allowed->policy);
    allowed->included = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    return allowed;
}

MilterPrivsepAccess *milter_privsep_access_for(const Config *config)
{
    MilterPrivsepAccess *allowed = access_to_policy(config->path);

    allowed->named = config_input_paths(config);
    allowed->aliases = g_strdupv(config->aliases);
    return allowed;
}

MilterPrivsepAccess *milter_privsep_access_new(const char *policy_path)
{
    MilterPrivsepAccess *allowed = access_to_policy(policy_path);
    g_autoptr(Config) config = allowed->unsafe_path ? NULL : milter_policy_load(allowed->policy, NULL);

    allowed->named = config ? config_input_paths(config) : g_new0(char *, 1);
    allowed->aliases = config ? g_strdupv(config->aliases) : NULL;
    return allowed;
}

void milter_privsep_access_free(MilterPrivsepAccess *allowed)
{
    g_free(allowed->policy);
    g_strfreev(allowed->named);
    g_strfreev(allowed->aliases);
    g_hash_table_unref(allowed->included);
    g_free(allowed->unsafe_path);
    g_free(allowed);
}

static bool is_named(const MilterPrivsepAccess *allowed, const char *path)
{
    for (char **named = allowed->named; *named; named++) {
        size_t length = strlen(*named);

        if (strncmp(path, *named, length) == 0 && (path[length] == '\0' || path[length] == '/'))
            return true;
    }
    if (g_str_equal(path, allowed->policy) || g_hash_table_contains(allowed->included, path))
        return true;
    /* The aliases files may have changed since we last read them. */
    g_hash_table_remove_all(allowed->included);
    add_included(allowed->included, allowed->aliases, 0);
    return g_hash_table_contains(allowed->included, path);
}

int milter_privsep_access_open(const MilterPrivsepAccess *allowed, const char *path, GError **error)
{
    g_autofree char *canonical = g_canonicalize_filename(path, NULL);
    bool named = is_named(allowed, canonical);
    g_autofree char *unsafe_path = allowed->unsafe_path || !named
        ? g_strdup(allowed->unsafe_path)
        : find_unsafe_folder(canonical, &(unsigned){0});
    struct stat status;

    if (unsafe_path || !named) {
        if (unsafe_path)
            error_set(error, ERROR_USAGE,
                      "the privileged helper refused to open %s, because users other than root can change "
                      "%s; make root its owner, and let nobody else write to it",
                      canonical, unsafe_path);
        else
            error_set(error, ERROR_USAGE,
                      "the privileged helper refused to open %s, because the policy does not name it",
                      canonical);
        errno = EACCES;
        return -1;
    }
    if (stat(canonical, &status) != 0)
        return -1;
    return open(canonical,
                O_CLOEXEC | (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) ? O_RDONLY : O_PATH));
}
