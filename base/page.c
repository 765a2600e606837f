#include "base/page.h"

#include "base/secret.h"

#include <sys/mman.h>

/* The pool grows by one huge page at a time, which costs one page fault instead of 512. */
#define SLAB_SIZE ((size_t)2 << 20)

static struct {
    GMutex lock;
    uint64_t size, borrowed;
    GSList *free_pages; /* the data of each, the most recently used first */
} pool;

void page_set_pool_size(uint64_t size)
{
    g_mutex_lock(&pool.lock);
    pool.size = size;
    g_mutex_unlock(&pool.lock);
}

uint64_t page_pool_size(void)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&pool.lock);

    return pool.size;
}

static bool add_slab(void)
{
    uint8_t *area = mmap(NULL, 2 * SLAB_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (area == MAP_FAILED)
        return false;

    size_t before = -(uintptr_t)area % SLAB_SIZE;
    uint8_t *slab = area + before;

    if (before > 0)
        munmap(area, before);
    munmap(slab + SLAB_SIZE, SLAB_SIZE - before);
    madvise(slab, SLAB_SIZE, MADV_HUGEPAGE);
    for (size_t end = SLAB_SIZE; end > 0; end -= PAGE_CAPACITY)
        pool.free_pages = g_slist_prepend(pool.free_pages, slab + end - PAGE_CAPACITY);
    return true;
}

Page *page_borrow(void)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&pool.lock);

    if (pool.borrowed + PAGE_CAPACITY > pool.size || (!pool.free_pages && !add_slab()))
        return NULL;

    Page page = {pool.free_pages->data, .capacity = PAGE_CAPACITY, .pooled = true};
    pool.free_pages = g_slist_delete_link(pool.free_pages, pool.free_pages);
    pool.borrowed += PAGE_CAPACITY;
    return g_memdup2(&page, sizeof page);
}

Page *page_new(size_t capacity)
{
    return g_memdup2(&(Page){g_malloc(capacity), .capacity = capacity}, sizeof(Page));
}

void page_free(Page *page)
{
    if (!page)
        return;
    secret_wipe(page->data, page->used);
    if (page->pooled) {
        g_mutex_lock(&pool.lock);
        pool.free_pages = g_slist_prepend(pool.free_pages, page->data);
        pool.borrowed -= PAGE_CAPACITY;
        g_mutex_unlock(&pool.lock);
    } else {
        g_free(page->data);
    }
    g_free(page);
}
