#include "base/file_watch.h"

#include "base/warning.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

/* A file must have been left alone for this long before we read it. That is also longer than a tick of the
 * clock for file times, so the next change gets another time. */
#define QUIET_TIME (50 * G_TIME_SPAN_MILLISECOND)
#define LONGEST_WAIT G_TIME_SPAN_SECOND

/* What stat() said about a path. */
typedef struct {
    int failure; /* an errno, or 0 */
    struct stat status;
} Sample;

/* inotify watches a file, not its path. It says nothing if the path comes to lead to another file, because a
 * symbolic link or a folder on the way was replaced. So we keep asking where such a path leads. */
typedef struct {
    char *path;
    char *folder; /* counts as changed if `path` leads elsewhere */
    Sample sample;
} Route;

struct FileWatch {
    int inotify; /* -1 if the system has none left */
    int inotify_failure;
    GHashTable *folders; /* the set of paths that were given to file_watch_folder() */
    bool has_warned;

    GMutex lock;         /* for the rest */
    GHashTable *watched; /* from a watch descriptor to the set of its paths */
    GHashTable *samples; /* from a path to its Sample */
    GHashTable *routes;  /* from a name of our choice to a Route */
    GHashTable *changed; /* a set of paths */
};

static FileWatchAddFunc *fallback;

static GHashTable *path_set_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

static void route_free(void *data)
{
    Route *route = data;

    g_free(route->path);
    g_free(route->folder);
    g_free(route);
}

FileWatch *file_watch_new(void)
{
    FileWatch *watch = g_new0(FileWatch, 1);

    watch->inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watch->inotify_failure = errno;
    watch->folders = path_set_new();
    watch->watched = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_unref);
    watch->samples = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    watch->routes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, route_free);
    watch->changed = path_set_new();
    g_mutex_init(&watch->lock);
    return watch;
}

void file_watch_free(FileWatch *watch)
{
    if (!watch)
        return;
    if (watch->inotify >= 0)
        close(watch->inotify);
    g_hash_table_unref(watch->folders);
    g_hash_table_unref(watch->watched);
    g_hash_table_unref(watch->samples);
    g_hash_table_unref(watch->routes);
    g_hash_table_unref(watch->changed);
    g_mutex_clear(&watch->lock);
    g_free(watch);
}

static Sample take_sample(const char *path, bool may_ask_root)
{
    Sample sample = {0};

    if (may_ask_root ? !file_stat(path, &sample.status) : stat(path, &sample.status) != 0)
        sample.failure = errno;
    return sample;
}

static bool is_being_written(const Sample *sample)
{
    const struct timespec *changed = &sample->status.st_ctim;
    int64_t age = g_get_real_time() - (changed->tv_sec * G_USEC_PER_SEC + changed->tv_nsec / 1000);

    return !sample->failure && ABS(age) < QUIET_TIME;
}

void file_watch_file(FileWatch *watch, const char *path)
{
    int64_t deadline = g_get_monotonic_time() + LONGEST_WAIT;
    Sample sample = take_sample(path, true);

    while (is_being_written(&sample) && g_get_monotonic_time() < deadline) {
        g_usleep(QUIET_TIME / 2);
        sample = take_sample(path, true);
    }

    /* An older sample stays. If it differs, somebody has read an older file, and must hear of the change. */
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&watch->lock);
    if (!g_hash_table_contains(watch->samples, path))
        g_hash_table_insert(watch->samples, g_strdup(path), g_memdup2(&sample, sizeof sample));
}

int file_watch_add_to_inotify(int inotify, const char *path)
{
    return inotify_add_watch(inotify, path,
                             IN_CREATE | IN_CLOSE_WRITE | IN_ATTRIB | IN_DELETE | IN_MOVE | IN_DELETE_SELF
                                 | IN_MOVE_SELF);
}

void file_watch_set_fallback(FileWatchAddFunc *add_func)
{
    fallback = add_func;
}

/* It holds the lock throughout, so that nobody reads an event before its descriptor is known. */
static bool watch_with_inotify(FileWatch *watch, const char *path)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&watch->lock);

    errno = watch->inotify_failure;
    int descriptor = watch->inotify < 0 ? -1 : file_watch_add_to_inotify(watch->inotify, path);
    if (descriptor < 0 && errno == EACCES && fallback)
        descriptor = fallback(watch->inotify, path);
    if (descriptor < 0) {
        if ((watch->inotify < 0 || errno == ENOSPC) && !watch->has_warned) {
            warning_report("%s cannot be watched with inotify: %s; raise the limits in fs.inotify, or reload "
                           "after you overwrite a file",
                           path, g_strerror(errno));
            watch->has_warned = true;
        }
        return false;
    }

    GHashTable *paths = g_hash_table_lookup(watch->watched, GINT_TO_POINTER(descriptor));
    if (!paths)
        g_hash_table_insert(watch->watched, GINT_TO_POINTER(descriptor), paths = path_set_new());
    g_hash_table_add(paths, g_strdup(path));
    return true;
}

/* inotify does not see what another machine changes. */
static bool is_on_network(int fd)
{
    static const uint32_t types[] = {NFS_SUPER_MAGIC,  CIFS_SUPER_MAGIC, SMB2_SUPER_MAGIC,
                                     CEPH_SUPER_MAGIC, FUSE_SUPER_MAGIC, V9FS_MAGIC};
    struct statfs system;
    bool known = fstatfs(fd, &system) == 0;

    for (size_t i = 0; known && i < G_N_ELEMENTS(types); i++)
        if ((uint32_t)system.f_type == types[i])
            return true;
    return false;
}

/* Of the paths that have the same `folder` and `group`, only the first is watched. */
static void watch_route(FileWatch *watch, const char *folder, const char *group, const char *path)
{
    g_autofree char *name = g_strconcat(folder, "\n", group, NULL);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&watch->lock);

    if (g_hash_table_contains(watch->routes, name))
        return;

    Route route = {g_strdup(path), g_strdup(folder), take_sample(path, true)};
    g_hash_table_insert(watch->routes, g_steal_pointer(&name), g_memdup2(&route, sizeof route));
}

/* Hundreds of links may point into one folder, so we watch the route to that folder. If only root can see
 * it, one of the links stands for it. */
static void watch_route_of_link(FileWatch *watch, const char *folder, const char *link)
{
    g_autofree char *text = g_file_read_link(link, NULL);
    g_autofree char *target = g_build_filename(text && *text == '/' ? "/" : folder, text, NULL);
    g_autofree char *place = g_path_get_dirname(target);

    if (text && g_file_test(target, G_FILE_TEST_IS_SYMLINK))
        watch_route(watch, folder, link, link);
    else
        watch_route(watch, folder, place, text && g_file_test(place, G_FILE_TEST_IS_DIR) ? place : link);
}

static void watch_links(FileWatch *watch, const char *folder, DIR *items)
{
    for (const struct dirent *item; (item = readdir(items));) {
        if (item->d_type != DT_LNK || item->d_name[0] == '.')
            continue;

        g_autofree char *path = g_build_filename(folder, item->d_name, NULL);
        watch_route_of_link(watch, folder, path);
        if (!watch_with_inotify(watch, path))
            file_watch_file(watch, path);
    }
}

void file_watch_folder(FileWatch *watch, const char *path)
{
    g_autofree char *parent = g_path_get_dirname(path);

    if (!g_hash_table_contains(watch->folders, parent))
        watch_route(watch, path, "", path);

    bool is_watched = watch_with_inotify(watch, path);
    int fd = file_open(path);
    DIR *items = fd < 0 ? NULL : fdopendir(fd);

    g_hash_table_add(watch->folders, g_strdup(path));
    if (!is_watched || !items || is_on_network(fd))
        file_watch_file(watch, path);
    if (items) {
        watch_links(watch, path, items);
        closedir(items);
    } else if (fd >= 0) {
        close(fd);
    }
}

static _Thread_local FileWatch *recording;

static void record_open(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct stat status;

    file_set_open_listener(NULL); /* watching a folder opens it */
    if (file_stat(path, &status) && S_ISDIR(status.st_mode))
        file_watch_folder(recording, path);
    else if (!g_hash_table_contains(recording->folders, folder))
        file_watch_file(recording, path);
    file_set_open_listener(record_open);
}

void file_watch_begin_recording(FileWatch *watch)
{
    recording = watch;
    file_set_open_listener(watch ? record_open : NULL);
}

void file_watch_end_recording(void)
{
    file_set_open_listener(NULL);
}

/* The callers of the functions from here on hold the lock. */

/* `name` is an entry of these folders, or NULL for the paths themselves. */
static void note_changed(FileWatch *watch, GHashTable *paths, const char *name)
{
    GHashTableIter each;
    void *path;

    for (g_hash_table_iter_init(&each, paths); g_hash_table_iter_next(&each, &path, NULL);)
        g_hash_table_add(watch->changed, name ? g_build_filename(path, name, NULL) : g_strdup(path));
}

static void note_all_changed(G_GNUC_UNUSED void *descriptor, void *paths, void *watch)
{
    note_changed(watch, paths, NULL);
}

/* A file that has no name yet appears in events as "#" and a number. */
static bool is_hidden(const char *name)
{
    return name[0] == '.' || (name[0] == '#' && !name[1 + strspn(name + 1, G_CSET_DIGITS)]);
}

static void note_event(FileWatch *watch, const struct inotify_event *event)
{
    GHashTable *paths = g_hash_table_lookup(watch->watched, GINT_TO_POINTER(event->wd));

    if (event->mask & IN_Q_OVERFLOW)
        g_hash_table_foreach(watch->watched, note_all_changed, watch);
    if (!paths || (event->len > 0 && is_hidden(event->name)))
        return;
    note_changed(watch, paths, event->len > 0 ? event->name : NULL);
    if (event->mask & (IN_MOVE_SELF | IN_IGNORED)) {
        inotify_rm_watch(watch->inotify, event->wd);
        g_hash_table_remove(watch->watched, GINT_TO_POINTER(event->wd));
    }
}

static void read_events(FileWatch *watch)
{
    _Alignas(struct inotify_event) char events[16 * (sizeof(struct inotify_event) + NAME_MAX + 1)];

    for (ssize_t size; watch->inotify >= 0 && (size = read(watch->inotify, events, sizeof events)) > 0;) {
        for (const char *next = events; next < events + size;) {
            const struct inotify_event *event = (const void *)next;

            note_event(watch, event);
            next += sizeof *event + event->len;
        }
    }
}

static bool is_same_file(const struct stat *old, const struct stat *now)
{
    return old->st_dev == now->st_dev && old->st_ino == now->st_ino;
}

/* If root has refused the path, it is not asked again for each message. A lack of descriptors or memory says
 * nothing about the file. */
static bool still_holds(const Sample *old, const char *path,
                        bool is_equal(const struct stat *, const struct stat *))
{
    Sample now = take_sample(path, old->failure != EACCES);

    return now.failure == EMFILE || now.failure == ENFILE || now.failure == ENOMEM
        || (now.failure == old->failure && (now.failure || is_equal(&old->status, &now.status)));
}

static gboolean note_if_different(void *path, void *sample, void *changed)
{
    if (still_holds(sample, path, file_is_unchanged))
        return false;
    g_hash_table_add(changed, g_strdup(path));
    return true;
}

static gboolean note_if_redirected(G_GNUC_UNUSED void *name, void *data, void *changed)
{
    const Route *route = data;

    if (still_holds(&route->sample, route->path, is_same_file))
        return false;
    g_hash_table_add(changed, g_strdup(route->folder));
    return true;
}

static void collect_changes(FileWatch *watch)
{
    read_events(watch);
    g_hash_table_foreach_remove(watch->samples, note_if_different, watch->changed);
    g_hash_table_foreach_remove(watch->routes, note_if_redirected, watch->changed);
}

bool file_watch_has_changes(FileWatch *watch)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&watch->lock);

    collect_changes(watch);
    return g_hash_table_size(watch->changed) > 0;
}

GHashTable *file_watch_take_changes(FileWatch *watch)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&watch->lock);

    collect_changes(watch);
    GHashTable *changed = watch->changed;
    watch->changed = path_set_new();
    return changed;
}
