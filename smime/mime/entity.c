#include "smime/mime/entity.h"

#include "base/spool.h"
#include "smime/mime/field_value.h"

#include <string.h>

void smime_init(void)
{
    g_mime_init();
}

static void field_clear(void *data)
{
    SmimeField *field = data;

    g_free(field->name);
    g_free(field->value);
}

static void field_free(void *data)
{
    g_atomic_rc_box_release_full(data, field_clear);
}

SmimeEntity *smime_entity_new(void)
{
    SmimeEntity *entity = g_new(SmimeEntity, 1);

    *entity = (SmimeEntity){g_ptr_array_new_with_free_func(field_free), blob_new_copy("", 0)};
    return entity;
}

void smime_entity_free(SmimeEntity *entity)
{
    if (!entity)
        return;
    g_ptr_array_unref(entity->fields);
    blob_unref(entity->body);
    g_free(entity);
}

void smime_entity_add(SmimeEntity *entity, const char *name, const char *value)
{
    SmimeField *field = g_atomic_rc_box_new(SmimeField);
    GString *folded = g_string_sized_new(strlen(value));

    for (const char *at = value; *at; at++) {
        if (*at == '\n' && (at == value || at[-1] != '\r'))
            g_string_append_c(folded, '\r');
        g_string_append_c(folded, *at);
    }
    *field = (SmimeField){g_strdup(name), g_string_free(folded, FALSE)};
    g_ptr_array_add(entity->fields, field);
}

void smime_entity_share(SmimeEntity *entity, const SmimeField *field)
{
    g_ptr_array_add(entity->fields, g_atomic_rc_box_acquire((void *)field));
}

void smime_entity_prepend(SmimeEntity *entity, const char *name, const char *value)
{
    smime_entity_add(entity, name, value);
    g_ptr_array_insert(entity->fields, 0, g_ptr_array_steal_index(entity->fields, entity->fields->len - 1));
}

SmimeEntity *smime_entity_copy(const SmimeEntity *entity)
{
    SmimeEntity *copy = smime_entity_new();

    for (unsigned i = 0; i < entity->fields->len; i++)
        smime_entity_share(copy, entity->fields->pdata[i]);
    smime_entity_set_body(copy, entity->body);
    return copy;
}

void smime_entity_remove(SmimeEntity *entity, const char *name)
{
    for (unsigned i = entity->fields->len; i-- > 0;)
        if (smime_field_is_named(entity->fields->pdata[i], name))
            g_ptr_array_remove_index(entity->fields, i);
}

void smime_entity_set_body(SmimeEntity *entity, Blob *body)
{
    Blob *old = entity->body;

    entity->body = blob_ref(body);
    blob_unref(old);
}

Blob *smime_entity_serialize(const SmimeEntity *entity, GError **error)
{
    g_autoptr(Sink) spool = spool_new();

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        sink_printf(spool, "%s:%s\r\n", field->name, field->value);
    }
    sink_print(spool, "\r\n");
    spool_share(entity->body, spool);
    return spool_finish(spool, error);
}

uint64_t smime_field_size(const SmimeField *field)
{
    return strlen(field->name) + strlen(field->value) + strlen(":\r\n");
}

uint64_t smime_entity_header_size(const SmimeEntity *entity)
{
    uint64_t size = strlen("\r\n");

    for (unsigned i = 0; i < entity->fields->len; i++)
        size += smime_field_size(entity->fields->pdata[i]);
    return size;
}

uint64_t smime_entity_size(const SmimeEntity *entity)
{
    return smime_entity_header_size(entity) + blob_size(entity->body);
}

const char *smime_entity_get(const SmimeEntity *entity, const char *name)
{
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (g_ascii_strcasecmp(field->name, name) == 0)
            return field->value;
    }
    return NULL;
}

unsigned smime_entity_count(const SmimeEntity *entity, const char *name)
{
    unsigned count = 0;

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        count += g_ascii_strcasecmp(field->name, name) == 0;
    }
    return count;
}

bool smime_field_is_named(const SmimeField *field, const char *name)
{
    size_t length = strlen(name);

    return g_ascii_strncasecmp(field->name, name, length) == 0
        && field->name[length + strspn(field->name + length, " \t")] == '\0';
}

GPtrArray *smime_entity_values(const SmimeEntity *entity, const char *name)
{
    GPtrArray *values = g_ptr_array_new();

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (smime_field_is_named(field, name))
            g_ptr_array_add(values, field->value);
    }
    return values;
}

bool smime_field_is_content(const char *name)
{
    return g_ascii_strncasecmp(name, "Content-", strlen("Content-")) == 0;
}

GMimeContentType *smime_entity_type(const SmimeEntity *entity)
{
    const char *value = smime_entity_get(entity, "Content-Type");
    g_autofree char *text = smime_value_within_limits(value ? value : "text/plain");
    GMimeContentType *type = g_mime_content_type_parse(NULL, text);

    /* GMime returns application/octet-stream for a type that it cannot parse; RFC 2045 5.2 asks for
     * text/plain. */
    if (g_mime_content_type_is_type(type, "application", "octet-stream")
        && !strcasestr(text, "octet-stream")) {
        g_object_unref(type);
        return g_mime_content_type_new("text", "plain");
    }
    return type;
}
