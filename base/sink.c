#include "base/sink.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

void *sink_new(const SinkType *type, size_t size, Sink *next)
{
    Sink *sink = g_malloc0(size);

    sink->type = type;
    sink->next = next;
    return sink;
}

void sink_free(Sink *sink)
{
    if (!sink)
        return;
    if (sink->type->clear)
        sink->type->clear(sink);
    g_clear_error(&sink->error);
    g_free(sink);
}

void sink_write(Sink *sink, const void *data, size_t size)
{
    if (size > 0 && !sink->error)
        sink->type->write(sink, data, size);
}

void sink_print(Sink *sink, const char *text)
{
    sink_write(sink, text, strlen(text));
}

void sink_printf(Sink *sink, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    sink_print(sink, text);
}

bool sink_check(const Sink *sink, GError **error)
{
    for (; sink; sink = sink->next) {
        if (!sink->error)
            continue;
        if (error)
            *error = g_error_copy(sink->error);
        return false;
    }
    return true;
}

bool sink_failed(const Sink *sink)
{
    return !sink_check(sink, NULL);
}

bool sink_finish(Sink *sink, GError **error)
{
    if (sink->type->finish && !sink->error)
        sink->type->finish(sink);
    return sink_check(sink, error);
}

typedef struct {
    Sink sink;
    int fd;
    char *name;
} FdSink;

static void fd_write(Sink *sink, const uint8_t *data, size_t size)
{
    FdSink *self = (FdSink *)sink;

    while (size > 0) {
        ssize_t written = write(self->fd, data, size);

        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0) {
            error_set_errno(&sink->error, "cannot write to %s", self->name);
            return;
        }
        data += written;
        size -= written;
    }
}

static void fd_clear(Sink *sink)
{
    g_free(((FdSink *)sink)->name);
}

Sink *sink_new_fd(int fd, const char *name)
{
    static const SinkType type = {.write = fd_write, .clear = fd_clear};
    FdSink *self = sink_new(&type, sizeof *self, NULL);

    self->fd = fd;
    self->name = g_strdup(name);
    return &self->sink;
}

typedef struct {
    Sink sink;
    bool after_cr;
} CrlfSink;

static void crlf_write(Sink *sink, const uint8_t *data, size_t size)
{
    CrlfSink *self = (CrlfSink *)sink;
    const uint8_t *pending = data, *end = data + size;

    for (const uint8_t *at = data; (at = memchr(at, '\n', end - at)); at++) {
        if (at > data ? at[-1] == '\r' : self->after_cr)
            continue;
        sink_write(sink->next, pending, at - pending);
        sink_write(sink->next, "\r", 1);
        pending = at;
    }
    sink_write(sink->next, pending, end - pending);
    self->after_cr = end[-1] == '\r';
}

Sink *sink_new_crlf(Sink *next)
{
    static const SinkType type = {.write = crlf_write};

    return sink_new(&type, sizeof(CrlfSink), next);
}
