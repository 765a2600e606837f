/* Little-endian words at any alignment. */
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

/* `out` may equal either input. */
static inline void bytes_xor_16(uint8_t *out, const uint8_t *a, const uint8_t *b)
{
    uint8_t sum[16];

    for (size_t i = 0; i < sizeof sum; i++)
        sum[i] = a[i] ^ b[i];
    memcpy(out, sum, sizeof sum);
}

static inline void bytes_reverse(uint8_t *out, const uint8_t *in, size_t size)
{
    for (size_t i = 0; i < size; i++)
        out[i] = in[size - 1 - i];
}
