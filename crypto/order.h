/* Optimisation barriers, for code whose speed is limited by its longest chain of dependent instructions. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Returns the value unchanged, and keeps the compiler from regrouping a sum across this call. The compiler
 * would regroup it without considering which terms are ready last. */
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

/* Like order_first(), and the compiler also keeps all these calls in the order of the source. */
static inline uint32_t order_now(uint32_t value)
{
    __asm__ volatile("" : "+r"(value));
    return value;
}
