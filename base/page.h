/* Memory for message content. Full-size pages come from one pool. The pool limits the memory that all
 * messages use together, and reusing its pages is faster than getting new ones from the kernel.
 * Thread-safe. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define PAGE_CAPACITY 65536

typedef struct {
    uint8_t *data;
    size_t used, capacity; /* the used bytes are wiped when the page is freed */
    bool pooled;
} Page;

/* Sets how many bytes may be borrowed at the same time. It is 0 until this is called. The pool never returns
 * memory to the system. */
void page_set_pool_size(uint64_t size);
uint64_t page_pool_size(void);

/* A page from the pool, or NULL if the pool is used up. */
Page *page_borrow(void);
/* A page from the heap. */
Page *page_new(size_t capacity);
void page_free(Page *page);
