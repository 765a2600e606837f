/* For code whose speed is that of its longest chain of dependent instructions. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* The value itself. The compiler may not regroup a sum across this, as it would with no regard to which terms
 * arrive last. */
static inline uint32_t order_first(uint32_t value)
{
    __asm__("" : "+r"(value));
    return value;
}

static inline size_t order_first_index(size_t value)
{
    __asm__("" : "+r"(value));
    return value;
}

/* The same, and the compiler keeps all such steps in the order of the source. */
static inline uint32_t order_now(uint32_t value)
{
    __asm__ volatile("" : "+r"(value));
    return value;
}
