#include "base/lru.h"

#include <string.h>

typedef struct {
    const void *key;
    size_t size;
    void *value;
    GList place; /* in `by_use` */
} Entry;

struct Lru {
    GMutex lock;
    GTree *entries; /* not a hash table, as strangers choose the keys and could make them collide */
    GQueue by_use;  /* the latest first */
    size_t used, capacity;
    LruRef *ref;
    GDestroyNotify unref;
};

static int compare(const void *first, const void *second)
{
    const Entry *a = first, *b = second;

    return a->size != b->size ? (a->size > b->size) - (a->size < b->size) : memcmp(a->key, b->key, a->size);
}

static size_t weight(size_t size)
{
    return MAX(size, (size_t)LRU_MIN_KEY_SIZE);
}

static void *hold(const Lru *memo, void *value)
{
    return memo->ref ? memo->ref(value) : value;
}

/* Under the lock. */
static void shrink_to(Lru *memo, size_t most)
{
    while (memo->used > most) {
        Entry *oldest = g_queue_pop_tail_link(&memo->by_use)->data;

        g_tree_remove(memo->entries, oldest);
        memo->used -= weight(oldest->size);
        if (memo->unref)
            memo->unref(oldest->value);
        g_free((void *)oldest->key);
        g_free(oldest);
    }
}

Lru *lru_new(size_t capacity, LruRef *ref, GDestroyNotify unref)
{
    Lru *memo = g_new(Lru, 1);

    *memo = (Lru){.entries = g_tree_new(compare), .capacity = capacity, .ref = ref, .unref = unref};
    g_mutex_init(&memo->lock);
    return memo;
}

void lru_free(Lru *memo)
{
    shrink_to(memo, 0);
    g_tree_unref(memo->entries);
    g_mutex_clear(&memo->lock);
    g_free(memo);
}

void *lru_find(Lru *memo, const void *key, size_t size)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&memo->lock);
    Entry *entry = g_tree_lookup(memo->entries, &(Entry){key, size});

    if (!entry)
        return NULL;
    g_queue_unlink(&memo->by_use, &entry->place);
    g_queue_push_head_link(&memo->by_use, &entry->place);
    return hold(memo, entry->value);
}

void lru_add(Lru *memo, const void *key, size_t size, void *value)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&memo->lock);

    if (size == 0 || size > LRU_MAX_KEY_SIZE || g_tree_lookup(memo->entries, &(Entry){key, size}))
        return;

    Entry *entry = g_new(Entry, 1);
    *entry = (Entry){g_memdup2(key, size), size, hold(memo, value), {.data = entry}};
    g_tree_insert(memo->entries, entry, entry);
    g_queue_push_head_link(&memo->by_use, &entry->place);
    memo->used += weight(size);
    shrink_to(memo, memo->capacity);
}

void lru_clear(Lru *memo)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&memo->lock);

    shrink_to(memo, 0);
}
