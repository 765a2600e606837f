/* The base64 kernels in portable C, 16 characters at a time. */
#include "base/base64/kernel.h"
#include "base/lanes.h"

#include <glib.h>

static uint8_t pairs[64 * 64][2]; /* the two digits for each 12-bit value */

static void *fill_pairs(G_GNUC_UNUSED void *data)
{
    for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++) {
        pairs[i][0] = BASE64_ALPHABET[i / 64];
        pairs[i][1] = BASE64_ALPHABET[i % 64];
    }
    return NULL;
}

static inline void encode_six(uint64_t bits, uint8_t *text)
{
    memcpy(text, pairs[bits >> 36 & 0xfff], 2);
    memcpy(text + 2, pairs[bits >> 24 & 0xfff], 2);
    memcpy(text + 4, pairs[bits >> 12 & 0xfff], 2);
    memcpy(text + 6, pairs[bits & 0xfff], 2);
}

static inline void encode_block(const uint8_t *data, uint8_t *text)
{
    uint64_t first, last;

    memcpy(&first, data, sizeof first);
    memcpy(&last, data + 4, sizeof last);
    encode_six(GUINT64_FROM_BE(first) >> 16, text);
    encode_six(GUINT64_FROM_BE(last), text + 8);
}

void base64_encode_portable(const uint8_t *data, size_t count, size_t line_bytes, uint8_t *text,
                            size_t stride)
{
    static GOnce once = G_ONCE_INIT;

    g_once(&once, fill_pairs, NULL);
    base64_encode_by(encode_block, 16, data, count, line_bytes, text, stride);
}

typedef uint64_t Halves __attribute__((vector_size(16)));

/* Packs eight 6-bit values into six bytes. It also overwrites the two bytes after them. */
static inline void store_six(uint64_t values, uint8_t *out)
{
    uint64_t bits = GUINT64_FROM_BE(values);

    bits = (bits & 0x3f003f003f003f00) >> 2 | (bits & 0x003f003f003f003f);
    bits = (bits & 0x0fff00000fff0000) >> 4 | (bits & 0x00000fff00000fff);
    bits = GUINT64_TO_BE(bits >> 32 << 40 | (bits & 0xffffff) << 16);
    memcpy(out, &bits, sizeof bits);
}

/* The multiplication gathers the top bits of the bytes. */
static inline uint64_t top_bits(uint64_t bytes)
{
    return (GUINT64_FROM_LE(bytes) & 0x8080808080808080) * 0x0002040810204081 >> 56;
}

static inline uint64_t decode_block(const uint8_t *text, uint8_t *out)
{
    Lanes c = lanes_load(text);
    Lanes upper = lanes_within(c, 'A', 'Z'), lower = lanes_within(c, 'a', 'z');
    Lanes numeral = lanes_within(c, '0', '9'), plus = (Lanes)(c == '+'), slash = (Lanes)(c == '/');
    Halves values = (Halves)((upper & (c - 'A')) | (lower & (c - ('a' - 26))) | (numeral & (c + (52 - '0')))
                             | (plus & 62) | (slash & 63));
    Halves others = (Halves) ~(upper | lower | numeral | plus | slash);

    store_six(values[0], out);
    store_six(values[1], out + 6);
    return others[0] | others[1] ? top_bits(others[0]) | top_bits(others[1]) << 8 : 0;
}

size_t base64_decode_portable(const uint8_t *text, size_t size, uint8_t **out)
{
    return base64_decode_by(decode_block, 16, text, size, out);
}
