#include "milter/inbound/inner_header.h"

#include "milter/gateway/forged_fields.h"
#include "smime/deliverable.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/encoded_words_write.h"
#include "smime/mime/field_value.h"
#include "smime/wrap.h"

#include <string.h>

#define INNER_PREFIX "X-Sealgate-Inner-"
#define OUTER_SUBJECT "X-Sealgate-Outer-Subject"

enum {
    SUBJECT_MAX = 4 << 10
};

/* A key for comparing fields. It ignores letter case in names and folding in values, as relays change
 * those. */
static char *key_of(const SmimeField *field)
{
    GString *key = g_string_ascii_down(g_string_new(field->name));

    g_string_append_c(key, ':');
    for (const char *at = field->value; *at; at++)
        if (!g_ascii_isspace(*at))
            g_string_append_c(key, *at);
    return g_string_free(key, false);
}

static char *subject_text(const SmimeField *subject, const SmimeEntity *entity)
{
    g_auto(GStrv) readings = smime_words_readings(subject ? subject->value : "", entity, NULL);

    return g_strdup(g_strstrip(readings[0]));
}

/* The first Subject; NULL if there is none, or if it is too long. */
static const SmimeField *subject_of(const SmimeEntity *entity)
{
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (smime_field_is_named(field, "Subject"))
            return strlen(field->value) <= SUBJECT_MAX ? field : NULL;
    }
    return NULL;
}

/* Whether the field is delivered with the content, or says nothing new: HP-Outer repeats an outer field (RFC
 * 9788 2.2). */
static bool is_accounted_for(const SmimeField *field)
{
    return smime_field_is_content(field->name) || smime_field_is_named(field, "HP-Outer")
        || (smime_field_is_named(field, "MIME-Version") && smime_values_equal(field->value, "1.0"));
}

/* Of SmimeField, borrowed: the fields of `inner` that `header` does not have, except forged ones. */
static GPtrArray *missing_fields(const SmimeEntity *header, const SmimeEntity *inner, const Config *config)
{
    g_autoptr(GHashTable) known = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(SmimeEntity) cleaned = milter_without_forged_fields(inner, config->hostname);
    GPtrArray *missing = g_ptr_array_new();

    for (unsigned i = 0; i < cleaned->fields->len; i++) {
        const SmimeField *field = cleaned->fields->pdata[i];

        if (is_accounted_for(field))
            continue;
        for (unsigned k = g_hash_table_size(known) ? header->fields->len : 0; k < header->fields->len; k++)
            g_hash_table_add(known, key_of(header->fields->pdata[k]));

        g_autofree char *key = key_of(field);
        if (!g_hash_table_contains(known, key))
            g_ptr_array_add(missing, (void *)field);
    }
    return missing;
}

/* A subject such as "...", which RFC 9788 and older mail programs put in the outer header. */
static bool is_placeholder(const char *subject)
{
    return !subject[strspn(subject, "[.] ")] || g_ascii_strcasecmp(subject, "Encrypted Message") == 0;
}

static bool claims_protected_header(const SmimeEntity *entity)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);

    return g_mime_content_type_get_parameter(type, "hp")
        || g_mime_content_type_get_parameter(type, "protected-headers");
}

/* Anybody can encrypt to us. So an inner Subject replaces a real outer one only if it is signed, or is
 * declared as a protected header. Otherwise it replaces only a placeholder. */
static void restore_subject(SmimeEntity *header, const SmimeEntity *inner, bool is_signed)
{
    const SmimeField *hidden = subject_of(inner), *outer = subject_of(header);
    g_autofree char *text = subject_text(hidden, inner);
    g_autofree char *outer_text = subject_text(outer, header);
    bool placeholder = is_placeholder(outer_text);

    if (strstr(outer_text, text) || !(placeholder || is_signed || claims_protected_header(inner)))
        return;

    g_autofree char *kept = placeholder ? NULL : smime_words_write(outer_text, strlen(OUTER_SUBJECT ":"));
    g_autofree char *value = smime_byte_scan_text(hidden->value) & SMIME_RELAY_UNSAFE
        ? smime_words_write(text, strlen("Subject:"))
        : g_strdup(hidden->value);
    for (unsigned i = header->fields->len; i-- > 0;)
        if (smime_field_is_named(header->fields->pdata[i], "Subject"))
            g_ptr_array_remove_index(header->fields, i);
    smime_entity_add(header, "Subject", value);
    if (kept)
        smime_entity_add(header, OUTER_SUBJECT, kept);
}

/* A wrapper's fields go into the header under new names. They cannot go into the body, as no signature covers
 * them. */
static void add_wrapper_fields(SmimeEntity *header, const SmimeEntity *wrapper, const Config *config)
{
    g_autoptr(GPtrArray) missing = missing_fields(header, wrapper, config);

    for (unsigned i = 0; i < missing->len; i++) {
        const SmimeField *field = missing->pdata[i];
        g_autofree char *name = g_strconcat(INNER_PREFIX, field->name, NULL);
        g_autofree char *text = smime_value_unfold(field->value);
        g_autofree char *value = g_strconcat(" ", text, NULL);

        smime_entity_add(header, name, value);
    }
}

SmimeEntity *milter_inner_header_merge(const SmimeEntity *message, const GArray *layers, const Config *config)
{
    SmimeEntity *header = smime_entity_copy(message);
    const SmimeEntity *with_subject = NULL;
    unsigned inside = 0;
    bool is_signed = false;

    while (inside < layers->len && !milter_inbound_layer_at(layers, inside++)->decryption)
        continue;
    for (unsigned depth = inside; depth < layers->len; depth++) {
        const MilterInboundLayer *layer = milter_inbound_layer_at(layers, depth);

        is_signed = is_signed || (layer->smime && layer->smime->object->type == CMS_SIGNED);
        with_subject = subject_of(layer->entity) ? layer->entity : with_subject;
    }
    if (with_subject)
        restore_subject(header, with_subject, is_signed);
    for (unsigned depth = inside; depth < layers->len; depth++) {
        const SmimeEntity *entity = milter_inbound_layer_at(layers, depth)->entity;

        if (depth + 1 < layers->len || smime_has_layer(entity))
            add_wrapper_fields(header, entity, config);
    }
    return header;
}

/* Appends the decoded Subject, unless the header shows the same text in another encoding. */
static void append_subject(GString *text, const SmimeField *subject, const SmimeEntity *content,
                           const SmimeEntity *header)
{
    g_autofree char *words = subject_text(subject, content);
    g_autofree char *outer = subject_text(subject_of(header), header);

    if (!strstr(outer, words))
        g_string_append_printf(text, "%s: %s\r\n", subject->name, words);
}

SmimeEntity *milter_inner_header_attach(const SmimeEntity *header, const SmimeEntity *content,
                                        const SmimeEntity *shown, const Config *config, GError **error)
{
    g_autoptr(GPtrArray) missing = missing_fields(header, content, config);
    g_autoptr(GString) text = g_string_new(NULL);
    const SmimeField *subject = subject_of(content);

    for (unsigned i = 0; i < missing->len; i++) {
        const SmimeField *field = missing->pdata[i];

        if (subject && field == subject)
            append_subject(text, subject, content, header);
        else
            g_string_append_printf(text, "%s:%s\r\n", field->name, field->value);
    }
    if (text->len == 0)
        return smime_entity_copy(shown);

    g_autoptr(SmimeEntity) list = smime_entity_new();
    g_autoptr(Blob) body = blob_new_copy(text->str, text->len);
    smime_entity_add(list, "Content-Type",
                     g_utf8_validate(text->str, -1, NULL) ? " text/plain; charset=utf-8" : " text/plain");
    smime_entity_add(list, "Content-Transfer-Encoding", " 8bit");
    smime_entity_add(list, "Content-Disposition", " inline; filename=\"inner-header.txt\"");
    smime_entity_set_body(list, body);

    g_autoptr(SmimeEntity) part = smime_deliverable_copy(list, &config->limits, error);
    SmimeEntity *both = part ? smime_wrap_mixed(shown, part, error) : NULL;
    const char *language = smime_entity_get(content, "Content-Language");
    if (both && language)
        smime_entity_add(both, "Content-Language", language);
    return both;
}
