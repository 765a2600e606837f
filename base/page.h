/* Memory for content. Whole pages come from one pool, which bounds what all messages together hold, and
 * spares each of them the cost of fresh memory. Thread-safe. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define PAGE_CAPACITY 65536

typedef struct {
    uint8_t *data;
    size_t used, capacity; /* what is used is wiped when the page is freed */
    bool pooled;
} Page;

/* How many bytes the pool lends at a time; 0 until this is called. It keeps what it has once needed. */
void page_set_pool_size(uint64_t size);
uint64_t page_pool_size(void);

/* From the pool; NULL if that is used up. */
Page *page_borrow(void);
/* From the heap. */
Page *page_new(size_t capacity);
void page_free(Page *page);
