/* The inner loops (kernels) of base64.c: an encoder and a decoder for each instruction set. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BASE64_ALPHABET "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

enum {
    BASE64_LINE_BYTES_MIN = 48,
    BASE64_SLACK = 64, /* a decoder may write this many bytes past its result */
};

/* Encodes `count` lines of `line_bytes` bytes each, which must be a multiple of 3. The encoded lines start
 * `stride` bytes apart. */
typedef void Base64Encode(const uint8_t *data, size_t count, size_t line_bytes, uint8_t *text, size_t stride);

/* Decodes whole groups of four digits, and skips other characters between groups. It stops at an incomplete
 * group, or near the end of the text. Returns the number of characters read, and advances *out. */
typedef size_t Base64Decode(const uint8_t *text, size_t size, uint8_t **out);

Base64Encode base64_encode_portable, base64_encode_avx2, base64_encode_avx512;
Base64Decode base64_decode_portable, base64_decode_avx2, base64_decode_avx512;

/* The loop that all encoders share. `block` writes `width` characters. The last block of a line overlaps the
 * block before it. */
__attribute__((always_inline)) static inline void base64_encode_by(void (*block)(const uint8_t *, uint8_t *),
                                                                   size_t width, const uint8_t *data,
                                                                   size_t count, size_t line_bytes,
                                                                   uint8_t *text, size_t stride)
{
    size_t step = width / 4 * 3, last = line_bytes - step, last_column = last / 3 * 4;

    for (; count > 0; count--, data += line_bytes, text += stride) {
        for (size_t at = 0, column = 0; at < last; at += step, column += width)
            block(data + at, text + column);
        block(data + last, text + last_column);
    }
}

/* The loop that all decoders share. `block` returns a mask with a bit for each character that is not a base64
 * digit. Its output is valid up to the first such character. */
__attribute__((always_inline)) static inline size_t
base64_decode_by(uint64_t (*block)(const uint8_t *, uint8_t *), size_t width, const uint8_t *text,
                 size_t size, uint8_t **out)
{
    uint8_t *to = *out;
    size_t at = 0;

    while (at + width <= size) {
        uint64_t others = block(text + at, to);

        if (others == 0) {
            at += width;
            to += width / 4 * 3;
            continue;
        }

        size_t digits = (size_t)__builtin_ctzll(others);
        uint64_t later_digits = ~others >> digits;

        to += digits / 4 * 3;
        if (digits % 4 != 0) {
            at += digits / 4 * 4;
            break;
        }
        at += later_digits ? digits + (size_t)__builtin_ctzll(later_digits) : width;
    }
    *out = to;
    return at;
}
