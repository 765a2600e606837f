/* Masks, for code in which no branch or memory index may depend on a secret. A mask is all ones or zero. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Hides from the compiler that the result has only two values, so that it cannot turn a selection into a
 * branch. */
static inline uint64_t ct_mask_from_bit(uint64_t bit)
{
    uint64_t mask = 0 - bit;

    __asm__("" : "+r"(mask));
    return mask;
}

static inline uint64_t ct_mask_if_zero(uint64_t value)
{
    return ct_mask_from_bit((~value & (value - 1)) >> 63);
}

/* Marks the place where bytes computed from a secret become public. It does nothing; the constant-time test
 * intercepts it at link time. */
void ct_declassify(void *data, size_t size);

/* Turns a mask that was computed from secrets into a bool on which the caller may branch. The result becomes
 * public. */
static inline bool ct_reveal(uint64_t mask)
{
    ct_declassify(&mask, sizeof mask);
    return mask != 0;
}
