/* What a keyring has read from its files. The milter keeps it, and fills its next keyring from it, so that
 * only the files that have changed are read again.
 *
 * In the first pass, a file that cannot be used is an error. In a later pass it is a problem: the pass goes
 * on with what the file held before. Only one thread may use a cache. */
#pragma once

#include "base/file_watch.h"
#include "pki/keyfile/bundle.h"

typedef struct PkiFileCache PkiFileCache;

/* A file or folder. The cache owns it. */
typedef struct {
    char *path;
    struct stat status; /* zero if the file has never been found */
    PkiBundle bundle;   /* of a file that has been read */
    char *unrelated;    /* why it is not a key or certificate file at all, or NULL */
    GStrv children;     /* of a folder that has been read; never NULL */

    /* Private to the cache. */
    unsigned pass;
    bool is_bound, is_read, may_have_changed;
    GError *problem;
} PkiCachedFile;

/* `watch` is borrowed, and is given every folder that is read. It is NULL if there is only one pass. */
PkiFileCache *pki_file_cache_new(FileWatch *watch);
PkiFileCache *pki_file_cache_ref(PkiFileCache *cache);
void pki_file_cache_unref(PkiFileCache *cache);

/* Starts a later pass. `changed` comes from file_watch_take_changes(). */
void pki_file_cache_begin_pass(PkiFileCache *cache, GHashTable *changed);
/* Forgets the files that the pass has not met. Appends a text to `problems` for each file that it could not
 * use. */
void pki_file_cache_end_pass(PkiFileCache *cache, GPtrArray *problems);
bool pki_file_cache_is_first_pass(const PkiFileCache *cache);

/* Finds a path's status. `folder` is the folder that lists it, or NULL. */
PkiCachedFile *pki_file_cache_find(PkiFileCache *cache, const PkiCachedFile *folder, const char *path,
                                   GError **error);
/* Fills in the rest, for a folder or a regular file. Fails as pki_bundle_read() does. */
MUST_USE bool pki_file_cache_read(PkiFileCache *cache, PkiCachedFile *file, GError **error);

/* For the files that a section of the policy names. They belong to the policy, so only the first pass looks
 * at them. The first function finds only the status. */
PkiCachedFile *pki_file_cache_bind(PkiFileCache *cache, const char *path);
MUST_USE bool pki_file_cache_read_bound(PkiFileCache *cache, PkiCachedFile *file, const char *passwords,
                                        GError **error);
