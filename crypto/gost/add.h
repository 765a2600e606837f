/* Adding a key stream to data. */
#pragma once

#include <stdint.h>
#include <string.h>

/* `out` may equal either operand. */
static inline void gost_add_bytes(uint8_t *out, const uint8_t *a, const uint8_t *b, size_t size)
{
    uint8_t x __attribute__((vector_size(16))), y __attribute__((vector_size(16)));
    size_t whole = size - size % sizeof x;

#pragma GCC unroll 4
    for (size_t i = 0; i < whole; i += sizeof x) {
        memcpy(&x, a + i, sizeof x);
        memcpy(&y, b + i, sizeof y);
        x ^= y;
        memcpy(out + i, &x, sizeof x);
    }
    for (size_t i = whole; i < size; i++)
        out[i] = a[i] ^ b[i];
}
