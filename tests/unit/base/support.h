/* Helpers for tests of streaming code: they convert between text and blobs, and feed filters in pieces. */
#pragma once

#include "base/spool.h"

#include <string.h>

static inline Blob *blob_of(const char *text)
{
    return blob_new_copy(text, strlen(text));
}

static inline char *text_of(const Blob *blob)
{
    g_assert_nonnull(blob);
    char *text = g_malloc0(blob_size(blob) + 1);

    g_assert_true(blob_read(blob, 0, text, blob_size(blob), NULL));
    return text;
}

static inline void assert_blob(const Blob *blob, const void *expected, size_t size)
{
    g_autofree char *actual = text_of(blob);

    g_assert_cmpmem(actual, blob_size(blob), expected, size);
}

static inline void assert_text(const Blob *blob, const char *expected)
{
    g_autofree char *actual = text_of(blob);

    g_assert_cmpstr(actual, ==, expected);
    g_assert_cmpuint(blob_size(blob), ==, strlen(expected));
}

static inline void assert_failure(const GError *error, ErrorCode code, const char *words)
{
    g_assert_error(error, ERROR_DOMAIN, (int)code);
    if (!strstr(error->message, words))
        g_error("\"%s\" does not say \"%s\"", error->message, words);
}

/* The output of a filter that is given `data` in pieces of `chunk` bytes. */
static inline Blob *filtered(Sink *(*filter_new)(Sink *), const void *data, size_t size, size_t chunk)
{
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) filter = filter_new(spool);

    for (size_t done = 0; done < size; done += chunk)
        sink_write(filter, (const char *)data + done, MIN(chunk, size - done));
    g_assert_true(sink_finish(filter, NULL));
    return spool_finish(spool, NULL);
}

static inline void assert_filter(Sink *(*filter_new)(Sink *), const char *input, const char *expected)
{
    for (size_t chunk = 1; chunk <= strlen(input) + 1; chunk++) {
        g_autoptr(Blob) output = filtered(filter_new, input, strlen(input), chunk);

        assert_text(output, expected);
    }
}

/* The same bytes on every run. */
static inline uint8_t *seeded_bytes(size_t size)
{
    g_autoptr(GRand) random = g_rand_new_with_seed((uint32_t)size);
    uint8_t *bytes = g_malloc0(size + 1);

    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)g_rand_int(random);
    return bytes;
}

/* Passes the data through a spool, so that large data gives a blob in a file. */
static inline Blob *spooled(const void *data, size_t size)
{
    g_autoptr(Sink) spool = spool_new();

    sink_write(spool, data, size);
    return spool_finish(spool, NULL);
}

#define ADD_TEST(name) g_test_add_func("/" #name, test_##name)
