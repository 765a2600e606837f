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
    int state;
    unsigned saved;
    uint8_t decoded[BATCH];
} Decoder;

static void decoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Decoder *self = (Decoder *)sink;

    for (size_t done = 0; done < size; done += BATCH) {
        size_t length = g_base64_decode_step((const char *)data + done, MIN(size - done, BATCH),
                                             self->decoded, &self->state, &self->saved);

        sink_write(sink->next, self->decoded, length);
    }
}

/* Supplies the padding that some writers leave out; after a whole group it adds nothing. */
static void decoder_finish(Sink *sink)
{
    decoder_write(sink, (const uint8_t *)"==", 2);
}

static void decoder_clear(Sink *sink)
{
    secret_wipe(((Decoder *)sink)->decoded, BATCH);
}

Sink *base64_decoder_new(Sink *next)
{
    static const SinkType type = {.write = decoder_write, .finish = decoder_finish, .clear = decoder_clear};

    return sink_new(&type, sizeof(Decoder), next);
}

Blob *base64_decode(const Blob *text, GError **error)
{
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) decoder = base64_decoder_new(spool);

    blob_write(text, decoder);
    return sink_finish(decoder, error) ? spool_finish(spool, error) : NULL;
}
