#include "smime/layer_content.h"

#include "base/text.h"
#include "cms/nesting.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/wrap.h"

#include <string.h>

enum {
    SAMPLE = 4096
};

static bool field_matches(const SmimeEntity *entity, const char *name, TextPattern *pattern)
{
    const char *value = smime_entity_get(entity, name);

    return value && text_has_pattern(value, pattern);
}

/* The value must match as well as the name: a text may have a line such as "Content-Type: invoice". */
static bool has_mime_field(const SmimeEntity *entity)
{
    static TextPattern type = {"^\\s*(?:\\([^()]*\\)\\s*)?[\\w.+-]+\\s*/\\s*\\w"};
    static TextPattern encoding = {"(?i)^\\s*\"?(?:[78]-?bit|binary|base64|quoted-printable|x-)"};
    static TextPattern disposition = {"(?i)^\\s*(?:inline|attachment)"};
    static TextPattern version = {"^\\s*1\\.0"};

    return field_matches(entity, "Content-Type", &type)
        || field_matches(entity, SMIME_ENCODING_FIELD, &encoding)
        || field_matches(entity, "Content-Disposition", &disposition)
        || (field_matches(entity, "MIME-Version", &version) && blob_size(entity->body) > 0);
}

/* *entity is NULL if the content has no MIME header. An empty first line counts as an empty MIME header. */
static bool read_entity(Blob *content, SmimeEntity **entity, GError **error)
{
    g_autoptr(GError) cause = NULL;
    SmimeHeaderShape shape;
    g_autoptr(SmimeEntity) whole = smime_header_read(content, &shape, &cause);

    *entity = NULL;
    if (whole) {
        if (whole->fields->len == 0 ? !shape.malformed : has_mime_field(whole))
            *entity = g_steal_pointer(&whole);
        return true;
    }
    if (!error_is(cause, ERROR_LIMIT))
        return fail_with(error, &cause);

    /* A long table with a time such as 12:30 in each line is not a header, so the limits on headers do not
     * apply to it. */
    g_autoptr(Blob) start = blob_slice(content, 0, MIN(blob_size(content), SAMPLE));
    g_autoptr(SmimeEntity) first_lines = smime_entity_parse(start, NULL);
    return (first_lines && !has_mime_field(first_lines)) || fail_with(error, &cause);
}

/* invoice.xml for invoice.xml.p7m. */
static char *name_inside(const SmimeLayer *layer)
{
    const char *dot = strrchr(layer->document, '.');
    bool has_suffix = dot && dot > layer->document && g_ascii_strncasecmp(dot, ".p7", strlen(".p7")) == 0;

    return has_suffix ? g_strndup(layer->document, dot - layer->document) : g_strdup(layer->document);
}

/* Accepts only content that looks like text, because decryption with a wrong key gives random bytes. Some
 * control characters are allowed: EDIFACT has separators from 0x1c up. */
static SmimeEntity *add_header(const SmimeLayer *layer, Blob *content, GError **error)
{
    char sample[SAMPLE + 1] = "";
    size_t size = MIN(blob_size(content), SAMPLE);
    const char *valid_end;

    if (!blob_read(content, 0, sample, size, error))
        return NULL;
    for (size_t i = 0; i < size; i++)
        if ((uint8_t)sample[i] < 0x1a && (sample[i] < '\t' || sample[i] > '\r'))
            return fail_null(error, ERROR_MALFORMED, "the content is not a MIME entity");
    if (layer->document) {
        g_autofree char *name = name_inside(layer);

        return smime_wrap_file(content, "application/octet-stream", name, error);
    }

    /* The sample may end within a character. */
    bool utf8 = g_utf8_validate(sample, -1, &valid_end) || (size == SAMPLE && sample + size - valid_end < 4);
    SmimeEntity *entity = smime_entity_new();

    smime_entity_add(entity, "Content-Type", utf8 ? " text/plain; charset=utf-8" : " text/plain");
    smime_entity_add(entity, SMIME_ENCODING_FIELD, " 8bit");
    smime_entity_set_body(entity, content);
    return entity;
}

SmimeEntity *smime_content_entity(const SmimeLayer *layer, Blob *content, GError **error)
{
    CmsType type = cms_type_of(layer->object->content_type);
    SmimeEntity *entity;

    if (type == CMS_DATA) {
        if (!read_entity(content, &entity, error))
            return NULL;
        return entity ? entity : add_header(layer, content, error);
    }
    if (!smime_layer_holds_mail(layer))
        return fail_null(error, ERROR_MALFORMED, "the CMS object does not hold mail");

    g_autoptr(Blob) nested = cms_nesting_unwrap(layer->object, content, error);
    return nested ? smime_wrap_cms(nested, smime_type_parameter(type), error) : NULL;
}

bool smime_content_is_headerless(const SmimeLayer *layer)
{
    g_autoptr(SmimeEntity) entity = NULL;

    return cms_type_of(layer->object->content_type) != CMS_DATA || !read_entity(layer->content, &entity, NULL)
        || !entity;
}

bool smime_content_is_document(const SmimeLayer *layer)
{
    if (!layer->document || layer->object->type != CMS_SIGNED || !layer->content)
        return false;

    g_autofree char *name = name_inside(layer);
    return strchr(name, '.')
        || (cms_type_of(layer->object->content_type) == CMS_DATA && smime_content_is_headerless(layer));
}
