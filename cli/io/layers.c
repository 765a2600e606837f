#include "cli/io/layers.h"

#include "base/budget.h"
#include "cli/io/whole_file.h"
#include "cms/content/compressed_data.h"
#include "cms/nesting.h"
#include "smime/mime/header.h"

const char *cli_layer_wrapping(const SmimeLayer *layer)
{
    return layer->clear ? "multipart/signed" : "application/pkcs7-mime";
}

static SmimeLayer *nested_layer(const CmsObject *object, Blob *content, GError **error)
{
    g_autoptr(Blob) nested = cms_nesting_unwrap(object, content, error);

    return nested ? smime_layer_of_object(nested, budget_limits(), error) : NULL;
}

/* Data that is itself a CMS object, as when a signed file is signed again. */
static SmimeLayer *layer_in_data(Blob *content)
{
    uint8_t first = 0;

    if (!blob_read(content, 0, &first, MIN(blob_size(content), 1), NULL) || first != ASN_SEQUENCE)
        return NULL;
    return smime_layer_of_object(content, budget_limits(), NULL);
}

bool cli_layer_inside(const CmsObject *object, Blob *content, SmimeLayer **inner, const char **wrapping,
                      GError **error)
{
    if (cms_nesting_applies(object)) {
        *wrapping = "nested";
        return (*inner = nested_layer(object, content, error)) != NULL;
    }
    *wrapping = "data";
    if ((*inner = layer_in_data(content)))
        return true;

    g_autoptr(SmimeEntity) entity = smime_entity_parse(content, NULL);
    if (!entity || !smime_has_layer(entity))
        return true;
    if (!(*inner = smime_layer_read(entity, budget_limits(), error)))
        return false;
    *wrapping = cli_layer_wrapping(*inner);
    return true;
}

bool cli_layer_check_depth(unsigned depth, GError **error)
{
    return depth < budget_limits()->layers
        || fail(error, ERROR_LIMIT, "more than %u layers (max_layers)", budget_limits()->layers);
}

bool cli_layer_skip_compression(CliInput *input, GError **error)
{
    while (input->layer->object->type == CMS_COMPRESSED) {
        g_autoptr(Blob) content = cms_decompress(input->layer->object, budget_limits(), error);
        SmimeLayer *inner = NULL;
        const char *wrapping;

        if (!content || !cli_layer_inside(input->layer->object, content, &inner, &wrapping, error))
            return false;
        if (!inner) {
            blob_unref(input->layer->content);
            input->layer->content = g_steal_pointer(&content);
            return true;
        }
        smime_layer_free(input->layer);
        input->layer = inner;
        if (!cli_layer_check_depth(++input->depth, error))
            return false;
    }
    return true;
}

/* RFC 8551 3.6. The entity must have only the wrapper's own fields, as others would be lost with the
 * wrapper. */
static bool is_compressed_entity(const SmimeEntity *entity)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    const char *word = g_mime_content_type_get_parameter(type, "smime-type");

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (!smime_field_is_content(field->name) && g_ascii_strcasecmp(field->name, "MIME-Version") != 0)
            return false;
    }
    return word && g_ascii_strcasecmp(word, "compressed-data") == 0 && smime_has_layer(entity);
}

/* Decides by the content type and the MIME header alone. The data in a CMS file belongs to the user, so it is
 * not changed even if it is compressed. */
static bool compressed_layer(const CmsObject *object, Blob *content, bool is_mail, SmimeLayer **inner,
                             GError **error)
{
    CmsType type = cms_type_of(object->content_type);
    g_autoptr(SmimeEntity) entity = is_mail && type == CMS_DATA ? smime_entity_parse(content, NULL) : NULL;

    if (type == CMS_COMPRESSED)
        return (*inner = nested_layer(object, content, error)) != NULL;
    return !entity || !is_compressed_entity(entity)
        || (*inner = smime_layer_read(entity, budget_limits(), error));
}

static Blob *decompressed(const CmsObject *object, Blob *content, bool is_mail, unsigned depth,
                          GError **error)
{
    g_autoptr(SmimeLayer) inner = NULL;

    if (!compressed_layer(object, content, is_mail, &inner, error))
        return NULL;
    if (!inner || inner->object->type != CMS_COMPRESSED)
        return blob_ref(content);

    g_autoptr(Blob) larger =
        cli_layer_check_depth(depth, error) ? cms_decompress(inner->object, budget_limits(), error) : NULL;
    return larger ? decompressed(inner->object, larger, is_mail, depth + 1, error) : NULL;
}

Blob *cli_layer_printed(const CliInput *input, Blob *content, GError **error)
{
    bool is_mail = input->format == CLI_SMIME;
    g_autoptr(Blob) plain = decompressed(input->layer->object, content, is_mail, input->depth + 1, error);

    return plain && is_mail ? cli_whole_file_unwrap(plain, error) : g_steal_pointer(&plain);
}
