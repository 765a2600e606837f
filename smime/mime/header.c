#include "smime/mime/header.h"

#include "smime/mime/field_value.h"

#include <string.h>

enum {
    NAME_MAX_SIZE = 998 /* RFC 5322 2.1.1 */
};

/* The offset of the colon if the text starts with a field name (RFC 5322 3.6.8 and 4.5), or else 0. */
static size_t find_colon(const uint8_t *data, size_t size)
{
    size_t at = 0;

    size = MIN(size, NAME_MAX_SIZE);
    while (at < size && g_ascii_isgraph(data[at]) && data[at] != ':')
        at++;
    while (at > 0 && at < size && (data[at] == ' ' || data[at] == '\t'))
        at++;
    return at < size && data[at] == ':' ? at : 0;
}

/* Reads the rest of a field with its continuation lines, and skips the last line break. */
static bool read_value(BlobCursor *cursor, GString *value, GError **error)
{
    for (bool at_line_start = false;;) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(cursor, 1, &data, &size, error))
            return false;
        if (size == 0 || (at_line_start && data[0] != ' ' && data[0] != '\t'))
            break;
        const uint8_t *lf = memchr(data, '\n', size);
        size = lf ? (size_t)(lf + 1 - data) : size;
        cursor->offset += size;
        if (cursor->offset > SMIME_HEADER_SIZE_MAX)
            return fail(error, ERROR_LIMIT, "a header is larger than %d MiB (a fixed limit)",
                        SMIME_HEADER_SIZE_MAX >> 20);
        g_string_append_len(value, (const char *)data, size);
        at_line_start = lf != NULL;
    }
    if (strlen(value->str) != value->len)
        return fail(error, ERROR_MALFORMED, "a header field contains a NUL byte");
    if (g_str_has_suffix(value->str, "\n"))
        g_string_truncate(value, value->len - (g_str_has_suffix(value->str, "\r\n") ? 2 : 1));
    return true;
}

/* What the fields of one name have used of their limits. */
typedef struct {
    unsigned fields;
    SmimeParameterCount parameters;
} Tally;

static bool check_field(const SmimeField *field, Tally *tally, GError **error)
{
    if (++tally->fields > SMIME_HEADER_REPEATS_MAX)
        return fail(error, ERROR_LIMIT, "a header has more than %d %s fields (a fixed limit)",
                    SMIME_HEADER_REPEATS_MAX, field->name);
    if (strlen(field->value) > SMIME_HEADER_TYPE_MAX && smime_field_is_named(field, "Content-Type"))
        return fail(error, ERROR_LIMIT, "a Content-Type is larger than %d KiB (a fixed limit)",
                    SMIME_HEADER_TYPE_MAX >> 10);
    return !*smime_value_count_parameters(field->value, &tally->parameters)
        || fail(error, ERROR_LIMIT, "a %s has more than %d parameters or %d open comments (a fixed limit)",
                field->name, SMIME_PARAMETERS_MAX, SMIME_OPEN_COMMENTS_MAX);
}

bool smime_header_check_content_limits(const SmimeEntity *entity, GError **error)
{
    static const char *const names[] = {"Content-Type", "Content-Disposition", "Content-Transfer-Encoding"};

    for (size_t k = 0; k < G_N_ELEMENTS(names); k++) {
        Tally tally = {0};

        for (unsigned i = 0; i < entity->fields->len; i++)
            if (smime_field_is_named(entity->fields->pdata[i], names[k])
                && !check_field(entity->fields->pdata[i], &tally, error))
                return false;
    }
    return true;
}

static bool read_fields(BlobCursor *cursor, SmimeEntity *entity, SmimeHeaderShape *shape, GError **error)
{
    const uint8_t *data;
    size_t size;

    while (blob_cursor_peek(cursor, NAME_MAX_SIZE, &data, &size, error)) {
        size_t colon = find_colon(data, size);

        if (colon == 0) {
            size_t cr = size > 0 && data[0] == '\r';
            bool empty_line = size > cr && data[cr] == '\n';

            cursor->offset += empty_line ? cr + 1 : 0;
            shape->no_empty_line = size > 0 && !empty_line;
            shape->malformed |= shape->no_empty_line;
            return true;
        }
        if (entity->fields->len == SMIME_HEADER_FIELDS_MAX)
            return fail(error, ERROR_LIMIT, "a header has more than %d fields (a fixed limit)",
                        SMIME_HEADER_FIELDS_MAX);
        g_autofree char *name = g_strchomp(g_strndup((const char *)data, colon));
        g_autoptr(GString) value = g_string_new(NULL);

        shape->malformed |= strlen(name) != colon;
        cursor->offset += colon + 1;
        if (!read_value(cursor, value, error))
            return false;
        smime_entity_add(entity, name, value->str);
    }
    return false;
}

SmimeEntity *smime_header_read(Blob *bytes, SmimeHeaderShape *shape, GError **error)
{
    g_autoptr(SmimeEntity) entity = smime_entity_new();
    g_auto(BlobCursor) cursor = BLOB_CURSOR(bytes);

    *shape = (SmimeHeaderShape){0};
    if (!read_fields(&cursor, entity, shape, error) || !smime_header_check_content_limits(entity, error))
        return NULL;
    shape->size = cursor.offset;
    g_autoptr(Blob) body = blob_slice(bytes, shape->size, blob_size(bytes) - shape->size);
    smime_entity_set_body(entity, body);
    return g_steal_pointer(&entity);
}

SmimeEntity *smime_entity_parse(Blob *bytes, GError **error)
{
    SmimeHeaderShape shape;

    return smime_header_read(bytes, &shape, error);
}

bool smime_header_has_bare_cr(const SmimeEntity *entity)
{
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        for (const char *at = field->value; *at; at++)
            if (at[0] == '\r' && at[1] != '\n')
                return true;
    }
    return false;
}
