/* Entities from text. */
#pragma once

#include "smime/mime/entity.h"
#include "smime/mime/header.h"
#include "tests/unit/base/support.h"

static inline SmimeEntity *entity_of_bytes(const char *data, size_t size)
{
    g_autoptr(Blob) bytes = spooled(data, size);
    g_autoptr(GError) error = NULL;
    SmimeEntity *entity = smime_entity_parse(bytes, &error);

    g_assert_no_error(error);
    return entity;
}

static inline SmimeEntity *entity_of(const char *text)
{
    return entity_of_bytes(text, strlen(text));
}

/* `text` with the first `old` in it replaced. */
static inline char *edited(const char *text, const char *old, const char *new)
{
    GString *copy = g_string_new(text);

    g_assert_cmpuint(g_string_replace(copy, old, new, 1), ==, 1);
    return g_string_free(copy, FALSE);
}

#define MIXED(boundary) "Content-Type: multipart/mixed; boundary=" boundary "\r\n\r\n"
