#include "smime/mime/quoted_printable.h"

#include <string.h>

enum {
    COLUMNS = 76,
    /* Leaves room to escape the first character, and to end in "=" or to escape the last. */
    FILL = COLUMNS - 4
};

typedef struct {
    Sink sink;
    char line[COLUMNS + 2];
    size_t length;
    bool after_cr;
} Encoder;

static size_t escape(uint8_t byte, char *out)
{
    static const char digits[] = "0123456789ABCDEF";

    out[0] = '=';
    out[1] = digits[byte >> 4];
    out[2] = digits[byte & 15];
    return 3;
}

static bool line_starts_with(const Encoder *self, const char *text)
{
    return self->length >= strlen(text) && memcmp(self->line, text, strlen(text)) == 0;
}

static void end_line(Encoder *self, bool soft)
{
    size_t skip = 0;

    if (soft)
        self->line[self->length++] = '=';
    else if (self->length > 0 && g_ascii_isspace(self->line[self->length - 1]))
        self->length += escape(self->line[self->length - 1], self->line + self->length - 1) - 1;
    if (line_starts_with(self, "From ") || line_starts_with(self, "--") || line_starts_with(self, ".")) {
        char first[3];

        sink_write(self->sink.next, first, escape(self->line[skip++], first));
    }
    self->line[self->length++] = '\r';
    self->line[self->length++] = '\n';
    sink_write(self->sink.next, self->line + skip, self->length - skip);
    self->length = 0;
}

static void put(Encoder *self, uint8_t byte)
{
    bool literal = (byte >= ' ' && byte <= '~' && byte != '=') || byte == '\t';

    if (self->length + (literal ? 1 : 3) > FILL)
        end_line(self, true);
    if (literal)
        self->line[self->length++] = (char)byte;
    else
        self->length += escape(byte, self->line + self->length);
}

static void encoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Encoder *self = (Encoder *)sink;

    for (size_t i = 0; i < size; i++) {
        bool line_break = self->after_cr && data[i] == '\n';

        if (line_break)
            end_line(self, false);
        else if (self->after_cr)
            put(self, '\r');
        self->after_cr = data[i] == '\r';
        if (!line_break && !self->after_cr)
            put(self, data[i]);
    }
}

static void encoder_finish(Sink *sink)
{
    Encoder *self = (Encoder *)sink;

    if (self->after_cr)
        put(self, '\r');
    self->after_cr = false;
    if (self->length > 0)
        end_line(self, true);
}

Sink *smime_quoted_printable_encoder_new(Sink *next)
{
    static const SinkType type = {.write = encoder_write, .finish = encoder_finish};

    return sink_new(&type, sizeof(Encoder), next);
}

typedef struct {
    Sink sink;
    uint8_t held[COLUMNS]; /* from an "=" on, until its meaning is known */
    size_t held_size;
} Decoder;

/* Whether `byte` belongs to the escape or soft line break that is held. */
static bool continue_escape(Decoder *self, uint8_t byte)
{
    uint8_t last = self->held[self->held_size - 1];

    if (g_ascii_isxdigit(last) && g_ascii_isxdigit(byte)) {
        uint8_t value = g_ascii_xdigit_value(last) * 16 + g_ascii_xdigit_value(byte);

        sink_write(self->sink.next, &value, 1);
        self->held_size = 0;
        return true;
    }
    if (!g_ascii_isxdigit(last) && byte == '\n') {
        self->held_size = 0;
        return true;
    }
    bool padding = !g_ascii_isxdigit(last) && last != '\r' && (byte == ' ' || byte == '\t' || byte == '\r');
    if ((padding && self->held_size < sizeof self->held) || (last == '=' && g_ascii_isxdigit(byte))) {
        self->held[self->held_size++] = byte;
        return true;
    }
    sink_write(self->sink.next, self->held, self->held_size);
    self->held_size = 0;
    return false;
}

static void decoder_write(Sink *sink, const uint8_t *data, size_t size)
{
    Decoder *self = (Decoder *)sink;

    for (const uint8_t *end = data + size; data < end;) {
        if (self->held_size > 0) {
            data += continue_escape(self, *data);
            continue;
        }
        const uint8_t *sign = memchr(data, '=', end - data);

        sink_write(sink->next, data, (sign ? sign : end) - data);
        if (!sign)
            return;
        self->held[self->held_size++] = '=';
        data = sign + 1;
    }
}

/* An "=" at the very end is a soft line break: its CRLF is a part of the multipart delimiter. */
static void decoder_finish(Sink *sink)
{
    Decoder *self = (Decoder *)sink;

    if (self->held_size == 2 && g_ascii_isxdigit(self->held[1]))
        sink_write(sink->next, self->held, self->held_size);
    self->held_size = 0;
}

Sink *smime_quoted_printable_decoder_new(Sink *next)
{
    static const SinkType type = {.write = decoder_write, .finish = decoder_finish};

    return sink_new(&type, sizeof(Decoder), next);
}
