/* Where streamed bytes go: a file, a spool, a digest, or a filter in front of another sink.
 *
 * Errors are sticky. After the first one a sink ignores writes, and sink_finish() reports it, so that a
 * writer needs one check at its end. A filter borrows the sink behind it, and never finishes or frees it. */
#pragma once

#include "base/error.h"

typedef struct Sink Sink;

typedef struct {
    void (*write)(Sink *sink, const uint8_t *data, size_t size);
    void (*finish)(Sink *sink); /* optional: flushes */
    void (*clear)(Sink *sink);  /* optional: releases members */
} SinkType;

/* The first member of every sink's own struct. An implementation fails by setting `error`. */
struct Sink {
    const SinkType *type;
    Sink *next; /* of a filter */
    GError *error;
};

/* For implementations: a zeroed struct of `size` bytes that starts with a Sink. */
void *sink_new(const SinkType *type, size_t size, Sink *next);
void sink_free(Sink *sink);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sink, sink_free)

void sink_write(Sink *sink, const void *data, size_t size);
void sink_print(Sink *sink, const char *text);
void sink_printf(Sink *sink, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Both look at this sink and at those behind it. */
bool sink_failed(const Sink *sink);
MUST_USE bool sink_check(const Sink *sink, GError **error);
/* Flushes this sink, once, and checks it. */
MUST_USE bool sink_finish(Sink *sink, GError **error);

/* Unbuffered. Borrows `fd`; `name` is for messages. */
Sink *sink_new_fd(int fd, const char *name);
/* A filter that turns every bare LF into CRLF. */
Sink *sink_new_crlf(Sink *next);
