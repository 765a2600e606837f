/* Remembers what was computed from some bytes, under those exact bytes. When it is full, what has been unused
 * for longest goes. It serves any number of threads. Private to pki/. */
#pragma once

#include <glib.h>

typedef struct Lru Lru;
typedef void *LruRef(void *value);

/* `capacity` bounds the total size of the keys. The two functions count a value's references; with NULL for
 * both, the values are not owned. */
Lru *lru_new(size_t capacity, LruRef *ref, GDestroyNotify unref);
void lru_free(Lru *lru);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lru, lru_free)

/* A new reference, or NULL. */
void *lru_find(Lru *lru, const void *key, size_t size);
/* Takes a reference. A key counts as LRU_MIN_KEY_SIZE bytes at least, and one of more than LRU_MAX_KEY_SIZE
 * is not kept, so that one sender cannot push out all the others at a stroke. */
void lru_add(Lru *lru, const void *key, size_t size, void *value);
void lru_clear(Lru *lru);

enum {
    LRU_MIN_KEY_SIZE = 1 << 10,
    LRU_MAX_KEY_SIZE = 16 << 10,
};
