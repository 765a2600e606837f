#include "milter/daemon/privsep_access.h"

#include "base/warning.h"
#include "milter/gateway/gateway.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

enum {
    LINKS_MAX = 40
};

struct MilterPrivsepAccess {
    char *policy;
    GStrv named;
    char *obstacle; /* through which others could change the policy */
};

static bool is_roots(const struct stat *status)
{
    return status->st_uid == 0 && !(status->st_mode & (S_IWGRP | S_IWOTH));
}

/* The first folder through which somebody other than root could redirect `path`, or NULL. With none, the path
 * cannot change between this check and its use. */
static char *find_obstacle(const char *path, unsigned *links)
{
    g_autofree char *parent = g_path_get_dirname(path);
    struct stat folder, item;

    if (g_str_equal(parent, path))
        return NULL;
    char *above = find_obstacle(parent, links);
    if (above || stat(parent, &folder) != 0)
        return above;

    bool exists = lstat(path, &item) == 0;
    /* In a sticky folder such as /tmp, nobody else can move root's folders. */
    if (folder.st_uid == 0 && folder.st_mode & S_ISVTX && exists && S_ISDIR(item.st_mode))
        return is_roots(&item) ? NULL : g_strdup(path);
    if (!is_roots(&folder))
        return g_steal_pointer(&parent);
    if (!exists || !S_ISLNK(item.st_mode))
        return NULL;

    g_autofree char *target = g_file_read_link(path, NULL);
    if (!target || ++*links > LINKS_MAX)
        return g_strdup(path);
    g_autofree char *next = g_build_filename(g_path_is_absolute(target) ? "/" : parent, target, NULL);
    /* With a final slash, lstat() would follow a further link unseen. */
    for (size_t end = strlen(next); end > 1 && next[end - 1] == '/';)
        next[--end] = '\0';
    return find_obstacle(next, links);
}

MilterPrivsepAccess *milter_privsep_access_new(const char *policy_path)
{
    MilterPrivsepAccess *grant = g_new0(MilterPrivsepAccess, 1);
    struct stat status;

    grant->policy = g_canonicalize_filename(policy_path, NULL);
    grant->obstacle = find_obstacle(grant->policy, &(unsigned){0});
    if (!grant->obstacle && stat(grant->policy, &status) == 0 && !is_roots(&status))
        grant->obstacle = g_strdup(grant->policy);

    g_autoptr(Config) config = grant->obstacle ? NULL : milter_policy_load(grant->policy, NULL);
    grant->named = config ? config_input_paths(config) : g_new0(char *, 1);
    return grant;
}

void milter_privsep_access_free(MilterPrivsepAccess *grant)
{
    g_free(grant->policy);
    g_strfreev(grant->named);
    g_free(grant->obstacle);
    g_free(grant);
}

static bool is_named(const MilterPrivsepAccess *grant, const char *path)
{
    for (char **named = grant->named; *named; named++) {
        size_t length = strlen(*named);

        if (strncmp(path, *named, length) == 0 && (path[length] == '\0' || path[length] == '/'))
            return true;
    }
    return g_str_equal(path, grant->policy);
}

int milter_privsep_access_open(const MilterPrivsepAccess *grant, const char *path)
{
    g_autofree char *plain = g_canonicalize_filename(path, NULL);
    bool named = is_named(grant, plain);
    g_autofree char *obstacle =
        grant->obstacle || !named ? g_strdup(grant->obstacle) : find_obstacle(plain, &(unsigned){0});
    struct stat status;

    if (obstacle || !named) {
        if (obstacle)
            warning_report("root does not open %s for the milter, as others can change %s; make that "
                           "root's alone",
                           plain, obstacle);
        else
            warning_report("root does not open %s for the milter, as the policy does not name it", plain);
        errno = EACCES;
        return -1;
    }
    if (stat(plain, &status) != 0)
        return -1;
    return open(plain, O_CLOEXEC | (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) ? O_RDONLY : O_PATH));
}
