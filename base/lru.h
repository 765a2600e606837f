/* A thread-safe cache from byte strings to values computed from them. When it is full, the least recently
 * used (LRU) entry is dropped. */
#pragma once

#include <glib.h>

typedef struct Lru Lru;
typedef void *LruRef(void *value);

/* `capacity` limits the total size of the keys, in bytes. `ref` and `unref` count the references to a value.
 * If both are NULL, the cache does not own its values. */
Lru *lru_new(size_t capacity, LruRef *ref, GDestroyNotify unref);
/* Gives the cache one more owner. Each owner calls lru_free(). */
Lru *lru_share(Lru *lru);
void lru_free(Lru *lru);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lru, lru_free)

/* Returns a new reference to the value, or NULL if the key is not in the cache. */
void *lru_find(Lru *lru, const void *key, size_t size);
/* Takes a reference to `value`. A key counts as at least LRU_MIN_KEY_SIZE bytes. A key larger than
 * LRU_MAX_KEY_SIZE is not stored, so that one sender cannot evict all other entries at once. */
void lru_add(Lru *lru, const void *key, size_t size, void *value);
/* The same, but a key that is there already gets the new value. */
void lru_replace(Lru *lru, const void *key, size_t size, void *value);
void lru_clear(Lru *lru);

enum {
    LRU_MIN_KEY_SIZE = 1 << 10,
    LRU_MAX_KEY_SIZE = 16 << 10,
};
