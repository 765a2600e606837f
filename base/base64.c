#include "base/base64.h"

#include "base/secret.h"
#include "base/spool.h"

#include <openssl/evp.h>
#include <string.h>

enum {
    LINE_BYTES_MAX = 57,
    BATCH = 8192
};

typedef struct {
    Sink sink;
    size_t line_bytes;
    bool crlf;
    uint8_t held[LINE_BYTES_MAX];
    size_t held_size;
} Encoder;

static size_t encode_line(const Encoder *self, const uint8_t *data, size_t size, uint8_t *out)
{
    size_t length = EVP_EncodeBlock(out, data, (int)size);

    if (self->crlf)
        out[length++] = '\r';
    out[length++] = '\n';
    return length;
}

static void encoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Encoder *self = (Encoder *)sink;
    uint8_t text[BATCH + 2 * LINE_BYTES_MAX];
    size_t length = 0;

    while (size > 0) {
        size_t part = MIN(size, self->line_bytes - self->held_size);

        if (part == self->line_bytes) {
            length += encode_line(self, data, part, text + length);
        } else {
            memcpy(self->held + self->held_size, data, part);
            self->held_size = (self->held_size + part) % self->line_bytes;
            if (self->held_size == 0)
                length += encode_line(self, self->held, self->line_bytes, text + length);
        }
        data += part;
        size -= part;
        if (length >= BATCH || size == 0) {
            sink_write(sink->next, text, length);
            length = 0;
        }
    }
}

static void encoder_finish(Sink *sink)
{
    Encoder *self = (Encoder *)sink;
    uint8_t text[2 * LINE_BYTES_MAX];

    if (self->held_size > 0)
        sink_write(sink->next, text, encode_line(self, self->held, self->held_size, text));
    self->held_size = 0;
}

static Sink *encoder_new(Sink *next, size_t columns, bool crlf)
{
    static const SinkType type = {.write = encoder_write, .finish = encoder_finish};
    Encoder *self = sink_new(&type, sizeof *self, next);

    self->line_bytes = columns / 4 * 3;
    self->crlf = crlf;
    return &self->sink;
}

Sink *base64_mime_encoder_new(Sink *next)
{
    return encoder_new(next, 76, true);
}

Sink *base64_pem_encoder_new(Sink *next)
{
    return encoder_new(next, 64, false);
}

typedef struct {
    Sink sink;
    uint32_t bits;
    unsigned bit_count;
    uint8_t decoded[BATCH];
} Decoder;

/* `first` plus the place of `c` in the range, counted from 1; 0 outside it. */
static unsigned rank(unsigned c, unsigned low, unsigned high, unsigned first)
{
    unsigned outside = ((c - low) | (high - c)) >> 31;

    return (c - low + first + 1) & (outside - 1);
}

/* The digit's value plus 1, or 0. Without a table, as PEM files hold private keys. */
static unsigned digit(unsigned c)
{
    return rank(c, 'A', 'Z', 0) | rank(c, 'a', 'z', 26) | rank(c, '0', '9', 52) | rank(c, '+', '+', 62)
        | rank(c, '/', '/', 63);
}

/* Padding only ends a group, so it may be missing or repeated. GLib's decoder makes NULs of surplus padding.
 */
static void decoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Decoder *self = (Decoder *)sink;
    uint32_t bits = self->bits;
    unsigned bit_count = self->bit_count;

    for (size_t done = 0; done < size;) {
        size_t length = 0;

        for (size_t end = MIN(size, done + BATCH); done < end; done++) {
            unsigned value = digit(data[done]);

            if (value == 0) {
                bit_count = data[done] == '=' ? 0 : bit_count;
                continue;
            }
            bits = bits << 6 | (value - 1);
            bit_count += 6;
            if (bit_count >= 8) {
                bit_count -= 8;
                self->decoded[length++] = (uint8_t)(bits >> bit_count);
            }
        }
        sink_write(sink->next, self->decoded, length);
    }
    self->bits = bits;
    self->bit_count = bit_count;
}

static void decoder_clear(Sink *sink)
{
    Decoder *self = (Decoder *)sink;

    secret_wipe(&self->bits, sizeof self->bits);
    secret_wipe(self->decoded, sizeof self->decoded);
}

Sink *base64_decoder_new(Sink *next)
{
    static const SinkType type = {.write = decoder_write, .clear = decoder_clear};

    return sink_new(&type, sizeof(Decoder), next);
}

Blob *base64_decode(const Blob *text, GError **error)
{
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) decoder = base64_decoder_new(spool);

    blob_write(text, decoder);
    return sink_finish(decoder, error) ? spool_finish(spool, error) : NULL;
}
