/* belt-kwp (STB 34.101.31 7.7): the wide-block cipher over a key and a header. It takes constant time. */
#pragma once

#include "crypto/bign/belt.h"

#include <stdbool.h>

enum {
    BELT_KWP_HEADER_SIZE = 16,
    BELT_KWP_MIN_SIZE = 16,
    BELT_KWP_MAX_SIZE = 8192, /* our own bound, as the work grows with the square of the size */
};

/* `size` is that of the bare key, within the bounds above; the wrapped one is longer by the header. `out` may
 * equal `in`. A failed unwrapping writes nothing. */
void belt_kwp_wrap(const BeltKey *kek, BeltBlock header, uint8_t *out, const uint8_t *in, size_t size);
__attribute__((warn_unused_result)) bool belt_kwp_unwrap(const BeltKey *kek, BeltBlock header, uint8_t *out,
                                                         const uint8_t *in, size_t size);
