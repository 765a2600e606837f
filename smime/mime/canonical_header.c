#include "smime/mime/canonical_header.h"

#include "smime/mime/field_downgrade.h"
#include "smime/mime/field_value.h"

/* Content-Length is dropped because it would become wrong. If a field that may appear only once is repeated,
 * the repetition is dropped only if it has the same value: some programs use the first field and some the
 * last. */
static bool is_dropped(const SmimeEntity *content, const SmimeField *field)
{
    bool single = g_ascii_strcasecmp(field->name, "Content-Type") == 0
        || g_ascii_strcasecmp(field->name, SMIME_ENCODING_FIELD) == 0
        || g_ascii_strcasecmp(field->name, "Content-Disposition") == 0;
    const char *first = single && smime_entity_count(content, field->name) == 1
        ? smime_entity_get(content, field->name)
        : NULL;

    return g_ascii_strcasecmp(field->name, "Content-Length") == 0
        || (first && smime_values_equal(first, field->value));
}

SmimeEntity *smime_canonical_content(const SmimeEntity *message)
{
    SmimeEntity *content = smime_entity_new();

    /* No charset: the sender named none, and the text need not be ASCII. */
    if (!smime_entity_get(message, "Content-Type"))
        smime_entity_add(content, "Content-Type", " text/plain");
    for (unsigned i = 0; i < message->fields->len; i++) {
        const SmimeField *field = message->fields->pdata[i];

        if (smime_field_is_content(field->name) && !is_dropped(content, field))
            smime_entity_add(content, field->name, field->value);
    }
    smime_entity_set_body(content, message->body);
    return content;
}

bool smime_header_is_canonical(const SmimeEntity *entity, SmimeEncoding encoding)
{
    if (encoding != smime_encoding_of(entity))
        return false;
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (smime_field_is_relay_unsafe(field->name, field->value))
            return false;
    }
    return true;
}

/* False if a relay might change what was written. */
static bool write_field(const SmimeField *field, Sink *out)
{
    bool unsafe = smime_field_is_relay_unsafe(field->name, field->value);
    g_autofree char *value = unsafe ? smime_field_downgrade(field) : NULL;

    sink_printf(out, "%s:%s\r\n", field->name, value ? value : field->value);
    return !unsafe || value;
}

bool smime_header_write_canonical(const SmimeEntity *entity, SmimeEncoding encoding, bool is_message,
                                  Sink *out)
{
    bool new_encoding = encoding != smime_encoding_of(entity), safe = true;

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (!new_encoding || g_ascii_strcasecmp(field->name, SMIME_ENCODING_FIELD) != 0)
            safe &= write_field(field, out);
    }
    if (new_encoding && is_message && !smime_entity_get(entity, "MIME-Version"))
        sink_print(out, "MIME-Version: 1.0\r\n");
    if (new_encoding)
        sink_printf(out, SMIME_ENCODING_FIELD ": %s\r\n", smime_encoding_name(encoding));
    sink_print(out, "\r\n");
    return safe;
}
