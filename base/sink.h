/* A Sink is a destination for a stream of bytes: a file, a spool, a digest, or a filter that passes its
 * output to the next sink.
 *
 * After its first error a sink ignores all writes, and sink_finish() reports that error. So a writer needs
 * only one check, at the end. A filter does not own the next sink, and never finishes or frees it. */
#pragma once

#include "base/error.h"

typedef struct Sink Sink;

typedef struct {
    void (*write)(Sink *sink, const uint8_t *data, size_t size);
    void (*finish)(Sink *sink); /* optional: flushes */
    void (*clear)(Sink *sink);  /* optional: releases members */
} SinkType;

/* Every kind of sink has this as the first member of its struct. An implementation fails by setting
 * `error`. */
struct Sink {
    const SinkType *type;
    Sink *next; /* where a filter writes its output */
    GError *error;
};

/* For implementations: a zeroed struct of `size` bytes that starts with a Sink. */
void *sink_new(const SinkType *type, size_t size, Sink *next);
void sink_free(Sink *sink);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sink, sink_free)

void sink_write(Sink *sink, const void *data, size_t size);
void sink_print(Sink *sink, const char *text);
void sink_printf(Sink *sink, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Both check this sink and all the sinks that follow it. */
bool sink_failed(const Sink *sink);
MUST_USE bool sink_check(const Sink *sink, GError **error);
/* Flushes this sink, but not the next one, and then calls sink_check(). Call it once. */
MUST_USE bool sink_finish(Sink *sink, GError **error);

/* Writes to `fd` without buffering, and does not close it. `name` is used in error messages. */
Sink *sink_new_fd(int fd, const char *name);
/* A filter that turns every bare LF into CRLF. */
Sink *sink_new_crlf(Sink *next);
