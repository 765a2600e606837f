#include "base/base64/base64.h"

#include "base/base64/kernel.h"
#include "base/secret.h"
#include "base/spool.h"
#include "crypto/cpu.h"

#include <openssl/evp.h>
#include <string.h>

enum {
    LINE_BYTES_MAX = 57,
    BATCH = 8192
};

static const struct {
    Base64Encode *encode;
    Base64Decode *decode;
} kernels[CPU_LEVELS] = {
    [CPU_PORTABLE] = {base64_encode_portable, base64_decode_portable},
#if defined(__x86_64__)
    [CPU_AVX2] = {base64_encode_avx2, base64_decode_avx2},
    [CPU_AVX512] = {base64_encode_avx512, base64_decode_avx512},
#endif
};

typedef struct {
    Sink sink;
    size_t line_bytes;
    bool crlf;
    uint8_t pending[LINE_BYTES_MAX];
    size_t pending_size;
} Encoder;

static void write_lines(const Encoder *self, const uint8_t *data, size_t count)
{
    size_t columns = self->line_bytes / 3 * 4, stride = columns + 1 + self->crlf;
    uint8_t text[BATCH];

    for (size_t lines; (lines = MIN(count, sizeof text / stride)) > 0; count -= lines) {
        kernels[cpu_level()].encode(data, lines, self->line_bytes, text, stride);
        for (uint8_t *line = text; line < text + lines * stride; line += stride) {
            line[columns] = '\r'; /* overwritten, unless `crlf` */
            line[stride - 1] = '\n';
        }
        sink_write(self->sink.next, text, lines * stride);
        data += lines * self->line_bytes;
    }
}

static void encoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Encoder *self = (Encoder *)sink;

    if (self->pending_size > 0) {
        size_t part = MIN(size, self->line_bytes - self->pending_size);

        memcpy(self->pending + self->pending_size, data, part);
        self->pending_size += part;
        if (self->pending_size < self->line_bytes)
            return;
        write_lines(self, self->pending, 1);
        data += part;
        size -= part;
    }
    write_lines(self, data, size / self->line_bytes);
    self->pending_size = size % self->line_bytes;
    memcpy(self->pending, data + size - self->pending_size, self->pending_size);
}

static void encoder_finish(Sink *sink)
{
    Encoder *self = (Encoder *)sink;
    uint8_t text[2 * LINE_BYTES_MAX];

    if (self->pending_size == 0)
        return;
    sink_write(sink->next, text, EVP_EncodeBlock(text, self->pending, (int)self->pending_size));
    sink_print(sink->next, self->crlf ? "\r\n" : "\n");
    self->pending_size = 0;
}

static Sink *encoder_new(Sink *next, size_t columns, bool crlf)
{
    static const SinkType type = {.write = encoder_write, .finish = encoder_finish};
    Encoder *self = sink_new(&type, sizeof *self, next);

    self->line_bytes = columns / 4 * 3;
    self->crlf = crlf;
    g_assert(self->line_bytes >= BASE64_LINE_BYTES_MIN && self->line_bytes <= LINE_BYTES_MAX);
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
    uint8_t decoded[BATCH + BASE64_SLACK];
} Decoder;

/* If `c` is between `low` and `high`, returns first + (c - low) + 1, and otherwise 0. It does not branch. */
static unsigned value_in_range(unsigned c, unsigned low, unsigned high, unsigned first)
{
    unsigned outside = ((c - low) | (high - c)) >> 31;

    return (c - low + first + 1) & (outside - 1);
}

/* The value of a base64 digit plus 1, or 0 for any other character. It uses no table: PEM files contain
 * private keys, and a table look-up could leak them through the cache. */
static unsigned digit_value(unsigned c)
{
    return value_in_range(c, 'A', 'Z', 0) | value_in_range(c, 'a', 'z', 26) | value_in_range(c, '0', '9', 52)
        | value_in_range(c, '+', '+', 62) | value_in_range(c, '/', '/', 63);
}

/* Decodes one character at a time, up to the end of a group of four digits. Padding only ends a group, so it
 * may be missing or repeated. GLib's decoder is not used, because it turns extra padding into NUL bytes. */
static size_t decode_group(Decoder *self, const uint8_t *text, size_t size, uint8_t **out)
{
    size_t at = 0;

    while (at < size) {
        uint8_t c = text[at++];
        unsigned value = digit_value(c);

        if (value == 0) {
            self->bit_count = c == '=' ? 0 : self->bit_count;
            continue;
        }
        self->bits = self->bits << 6 | (value - 1);
        self->bit_count += 6;
        if (self->bit_count >= 8) {
            self->bit_count -= 8;
            *(*out)++ = (uint8_t)(self->bits >> self->bit_count);
        }
        if (self->bit_count == 0)
            break;
    }
    return at;
}

static void decoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Decoder *self = (Decoder *)sink;
    Base64Decode *decode = kernels[cpu_level()].decode;

    for (size_t done = 0; done < size;) {
        uint8_t *out = self->decoded;

        for (size_t end = MIN(size, done + BATCH); done < end;) {
            if (self->bit_count == 0)
                done += decode(data + done, end - done, &out);
            done += decode_group(self, data + done, end - done, &out);
        }
        sink_write(sink->next, self->decoded, out - self->decoded);
    }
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
