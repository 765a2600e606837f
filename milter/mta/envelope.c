#include "milter/mta/envelope.h"

#include "base/address.h"

#include <string.h>

typedef struct {
    const char *word;
    unsigned extension;
} Keyword;

static unsigned look_up(const Keyword *keywords, const char *text)
{
    size_t length = strcspn(text, " =");

    for (; keywords->word; keywords++) {
        if (strlen(keywords->word) == length && g_ascii_strncasecmp(text, keywords->word, length) == 0)
            break;
    }
    return keywords->extension;
}

unsigned milter_envelope_extension(const char *line)
{
    static const Keyword keywords[] = {
        {"8BITMIME", MILTER_8BITMIME},     {"DSN", MILTER_DSN}, {"SMTPUTF8", MILTER_SMTPUTF8},
        {"REQUIRETLS", MILTER_REQUIRETLS}, {NULL, 0},
    };

    return look_up(keywords, line);
}

char *milter_envelope_address(const MilterPath *path)
{
    g_autofree char *bare = address_strip(path->given);

    return g_strconcat("<", bare, ">", NULL);
}

char *milter_envelope_parameters(const MilterPath *path, unsigned extensions, bool header_only)
{
    static const Keyword keywords[] = {
        {"RET", MILTER_DSN},
        {"ENVID", MILTER_DSN},
        {"NOTIFY", MILTER_DSN},
        {"ORCPT", MILTER_DSN},
        {"SMTPUTF8", MILTER_SMTPUTF8},
        {"REQUIRETLS", MILTER_REQUIRETLS},
        {NULL, 0},
    };
    GString *text = g_string_new(extensions & MILTER_8BITMIME ? " BODY=8BITMIME" : "");

    for (char **parameter = path->parameters; *parameter; parameter++) {
        bool replaced = header_only && g_ascii_strncasecmp(*parameter, "RET=", 4) == 0;

        if (!replaced && look_up(keywords, *parameter) & extensions)
            g_string_append_printf(text, " %s", *parameter);
    }
    if (header_only && extensions & MILTER_DSN)
        g_string_append(text, " RET=HDRS");
    return g_string_free(text, FALSE);
}

bool milter_envelope_needs_ret_hdrs(const MilterCopy *copy)
{
    return copy->kind >= MILTER_COPY_DECRYPTED;
}

bool milter_envelope_is_8bit(const Blob *body, bool *is_8bit, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(body);
    uint64_t bits = 0;

    for (*is_8bit = false; !*is_8bit && cursor.offset < blob_size(body);) {
        const uint8_t *data;
        size_t size, i = 0;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        for (uint64_t word; i + sizeof word <= size; i += sizeof word) {
            memcpy(&word, data + i, sizeof word);
            bits |= word;
        }
        for (; i < size; i++)
            bits |= data[i];
        *is_8bit = (bits & 0x8080808080808080) != 0;
        cursor.offset += size;
    }
    return true;
}
