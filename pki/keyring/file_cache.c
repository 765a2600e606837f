#include "pki/keyring/file_cache.h"

#include "pki/keyfile/bundle_read.h"

struct PkiFileCache {
    FileWatch *watch;
    GHashTable *files;   /* from a path to its PkiCachedFile */
    GHashTable *changed; /* during a later pass */
    unsigned pass;       /* counted from 1 */
};

static void file_free(void *data)
{
    PkiCachedFile *file = data;

    pki_bundle_clear(&file->bundle);
    g_clear_error(&file->problem);
    g_strfreev(file->children);
    g_free(file->unrelated);
    g_free(file->path);
    g_free(file);
}

PkiFileCache *pki_file_cache_new(FileWatch *watch)
{
    PkiFileCache *cache = g_atomic_rc_box_new(PkiFileCache);

    *cache =
        (PkiFileCache){watch, g_hash_table_new_full(g_str_hash, g_str_equal, NULL, file_free), .pass = 1};
    return cache;
}

PkiFileCache *pki_file_cache_ref(PkiFileCache *cache)
{
    return g_atomic_rc_box_acquire(cache);
}

static void cache_clear(void *cache)
{
    g_hash_table_unref(((PkiFileCache *)cache)->files);
}

void pki_file_cache_unref(PkiFileCache *cache)
{
    g_atomic_rc_box_release_full(cache, cache_clear);
}

void pki_file_cache_begin_pass(PkiFileCache *cache, GHashTable *changed)
{
    cache->pass++;
    cache->changed = g_hash_table_ref(changed);
}

void pki_file_cache_end_pass(PkiFileCache *cache, GPtrArray *problems)
{
    GHashTableIter each;
    PkiCachedFile *file;

    for (g_hash_table_iter_init(&each, cache->files); g_hash_table_iter_next(&each, NULL, (void **)&file);) {
        bool has_content = file->bundle.certs->len + file->bundle.keys->len > 0 || file->children[0];

        if (file->pass != cache->pass && !file->is_bound)
            g_hash_table_iter_remove(&each);
        else if (file->problem)
            g_ptr_array_add(problems,
                            g_strdup_printf("%s; %s", file->problem->message,
                                            has_content ? "its old content stays in use" : "it is not used"));
    }
    g_clear_pointer(&cache->changed, g_hash_table_unref);
}

bool pki_file_cache_is_first_pass(const PkiFileCache *cache)
{
    return cache->pass == 1;
}

static PkiCachedFile *file_at(PkiFileCache *cache, const char *path)
{
    PkiCachedFile *file = g_hash_table_lookup(cache->files, path);

    if (!file) {
        file = g_new(PkiCachedFile, 1);
        *file = (PkiCachedFile){g_strdup(path), .bundle = pki_bundle_new(), .children = g_new0(char *, 1)};
        g_hash_table_insert(cache->files, file->path, file);
    }
    return file;
}

/* Only the first pass fails because of a problem. */
static bool survives_problem(const PkiFileCache *cache, const PkiCachedFile *file, GError **error)
{
    if (!file->problem || !pki_file_cache_is_first_pass(cache))
        return true;
    g_propagate_error(error, g_error_copy(file->problem));
    return false;
}

static void update_status(PkiFileCache *cache, const PkiCachedFile *folder, PkiCachedFile *file)
{
    bool is_reported = cache->changed && g_hash_table_contains(cache->changed, file->path);
    bool was_unreadable = file->problem && error_is(file->problem, ERROR_SYSTEM);
    struct stat status;

    file->may_have_changed = is_reported || was_unreadable || (folder && folder->may_have_changed);
    if (file->pass > 0 && !file->may_have_changed)
        return;

    bool found = file_stat(file->path, &status);
    if (found && !is_reported && !was_unreadable && file_is_unchanged(&file->status, &status))
        return;
    g_clear_error(&file->problem);
    file->is_read = false;
    if (found) {
        file->status = status;
        return;
    }
    error_set_errno(&file->problem, "%s: cannot be read", file->path);
    /* No watched folder would report that this path has come back. */
    if (cache->watch && !folder)
        file_watch_file(cache->watch, file->path);
}

PkiCachedFile *pki_file_cache_find(PkiFileCache *cache, const PkiCachedFile *folder, const char *path,
                                   GError **error)
{
    PkiCachedFile *file = file_at(cache, path);

    if (file->pass != cache->pass && !file->is_bound) {
        update_status(cache, folder, file);
        if (S_ISDIR(file->status.st_mode))
            file->is_read = false;
    }
    file->pass = cache->pass;
    return survives_problem(cache, file, error) ? file : NULL;
}

static void list_folder(PkiFileCache *cache, PkiCachedFile *folder)
{
    if (cache->watch)
        file_watch_folder(cache->watch, folder->path);

    GStrv children = file_list(folder->path);
    if (!children) {
        error_set_errno(&folder->problem, "%s: cannot be read", folder->path);
        return;
    }
    g_strfreev(folder->children);
    folder->children = children;
}

static void swap_bundles(PkiBundle *one, PkiBundle *other)
{
    PkiBundle saved = *one;

    *one = *other;
    *other = saved;
}

static void read_file(PkiCachedFile *file)
{
    g_auto(PkiBundle) found = pki_bundle_new();
    g_autoptr(GError) cause = NULL;
    bool unrelated;

    g_clear_pointer(&file->unrelated, g_free);
    if (!pki_bundle_try(&found, file->path, NULL, &unrelated, &cause) && !unrelated) {
        file->problem = g_steal_pointer(&cause);
        return;
    }

    /* A PEM file that was cut off between two blocks is still valid. */
    bool lost_certs = file->bundle.certs->len > 0 && found.certs->len == 0;
    if (lost_certs || (file->bundle.keys->len > 0 && found.keys->len == 0)) {
        error_set(&file->problem, ERROR_MALFORMED, "%s: has lost its %s", file->path,
                  lost_certs ? "certificate" : "private key");
        return;
    }
    file->unrelated = cause ? g_strdup(cause->message) : NULL;
    swap_bundles(&file->bundle, &found);
}

bool pki_file_cache_read(PkiFileCache *cache, PkiCachedFile *file, GError **error)
{
    if (!file->is_read && !file->problem) {
        if (S_ISDIR(file->status.st_mode))
            list_folder(cache, file);
        else
            read_file(file);
    }
    file->is_read = true;
    return survives_problem(cache, file, error);
}

PkiCachedFile *pki_file_cache_bind(PkiFileCache *cache, const char *path)
{
    PkiCachedFile *file = file_at(cache, path);

    if (!file->is_bound && !file_stat(path, &file->status))
        file->status = (struct stat){0};
    file->is_bound = true;
    return file;
}

/* A file is read for each section that names it, so that each section's password is checked. */
bool pki_file_cache_read_bound(PkiFileCache *cache, PkiCachedFile *file, const char *passwords,
                               GError **error)
{
    g_auto(PkiBundle) found = pki_bundle_new();

    if (!pki_file_cache_is_first_pass(cache))
        return true;
    if (!pki_bundle_read(&found, file->path, passwords, error))
        return false;
    swap_bundles(&file->bundle, &found);
    file->is_read = true;
    return true;
}
