#include "base/lru.h"

#include <stdbool.h>
#include <string.h>

typedef struct {
    const void *key;
    size_t size;
    void *value;
    GList link; /* in `by_use` */
} Entry;

struct Lru {
    GMutex lock;
    GTree *entries; /* not a hash table: an attacker could choose keys that collide */
    GQueue by_use;  /* the most recently used first */
    size_t used, capacity;
    LruRef *ref;
    GDestroyNotify unref;
};

static int compare(const void *first, const void *second)
{
    const Entry *a = first, *b = second;

    return a->size != b->size ? (a->size > b->size) - (a->size < b->size) : memcmp(a->key, b->key, a->size);
}

static size_t counted_size(size_t size)
{
    return MAX(size, (size_t)LRU_MIN_KEY_SIZE);
}

static void *ref_value(const Lru *lru, void *value)
{
    return lru->ref ? lru->ref(value) : value;
}

/* The caller holds the lock. */
static void drop(Lru *lru, Entry *entry)
{
    g_queue_unlink(&lru->by_use, &entry->link);
    g_tree_remove(lru->entries, entry);
    lru->used -= counted_size(entry->size);
    if (lru->unref)
        lru->unref(entry->value);
    g_free((void *)entry->key);
    g_free(entry);
}

static void shrink_to(Lru *lru, size_t limit)
{
    while (lru->used > limit)
        drop(lru, g_queue_peek_tail(&lru->by_use));
}

Lru *lru_new(size_t capacity, LruRef *ref, GDestroyNotify unref)
{
    Lru *lru = g_atomic_rc_box_new(Lru);

    *lru = (Lru){.entries = g_tree_new(compare), .capacity = capacity, .ref = ref, .unref = unref};
    g_mutex_init(&lru->lock);
    return lru;
}

Lru *lru_share(Lru *lru)
{
    return g_atomic_rc_box_acquire(lru);
}

static void destroy(void *data)
{
    Lru *lru = data;

    shrink_to(lru, 0);
    g_tree_unref(lru->entries);
    g_mutex_clear(&lru->lock);
}

void lru_free(Lru *lru)
{
    g_atomic_rc_box_release_full(lru, destroy);
}

void *lru_find(Lru *lru, const void *key, size_t size)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lru->lock);
    Entry *entry = g_tree_lookup(lru->entries, &(Entry){key, size});

    if (!entry)
        return NULL;
    g_queue_unlink(&lru->by_use, &entry->link);
    g_queue_push_head_link(&lru->by_use, &entry->link);
    return ref_value(lru, entry->value);
}

static void put(Lru *lru, const void *key, size_t size, void *value, bool replaces)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lru->lock);
    Entry *old = g_tree_lookup(lru->entries, &(Entry){key, size});

    if (size == 0 || size > LRU_MAX_KEY_SIZE || (old && !replaces))
        return;
    if (old)
        drop(lru, old);

    Entry *entry = g_new(Entry, 1);
    *entry = (Entry){g_memdup2(key, size), size, ref_value(lru, value), {.data = entry}};
    g_tree_insert(lru->entries, entry, entry);
    g_queue_push_head_link(&lru->by_use, &entry->link);
    lru->used += counted_size(size);
    shrink_to(lru, lru->capacity);
}

void lru_add(Lru *lru, const void *key, size_t size, void *value)
{
    put(lru, key, size, value, false);
}

void lru_replace(Lru *lru, const void *key, size_t size, void *value)
{
    put(lru, key, size, value, true);
}

void lru_clear(Lru *lru)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lru->lock);

    shrink_to(lru, 0);
}
