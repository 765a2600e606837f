/* Loads and stores little-endian and big-endian words, at any alignment. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

static inline uint32_t bytes_load_le32(const uint8_t *in)
{
    uint32_t word;

    memcpy(&word, in, sizeof word);
    return le32toh(word);
}

static inline uint64_t bytes_load_le64(const uint8_t *in)
{
    uint64_t word;

    memcpy(&word, in, sizeof word);
    return le64toh(word);
}

static inline void bytes_store_le64(uint8_t *out, uint64_t word)
{
    word = htole64(word);
    memcpy(out, &word, sizeof word);
}

static inline uint32_t bytes_load_be32(const uint8_t *in)
{
    return __builtin_bswap32(bytes_load_le32(in));
}

static inline void bytes_store_be32(uint8_t *out, uint32_t word)
{
    word = htobe32(word);
    memcpy(out, &word, sizeof word);
}

/* `out` may equal either input. */
static inline void bytes_xor_16(uint8_t *out, const uint8_t *a, const uint8_t *b)
{
    uint64_t x[2], y[2];

    memcpy(x, a, sizeof x);
    memcpy(y, b, sizeof y);
    x[0] ^= y[0];
    x[1] ^= y[1];
    memcpy(out, x, sizeof x);
}

static inline void bytes_reverse(uint8_t *out, const uint8_t *in, size_t size)
{
    for (size_t i = 0; i < size; i++)
        out[i] = in[size - 1 - i];
}
