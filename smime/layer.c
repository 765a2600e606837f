#include "smime/layer.h"

#include "base/budget.h"
#include "cms/nesting.h"
#include "smime/pair.h"
#include "smime/wrapper.h"

#include <string.h>

#define TEXT_SAMPLE 4096

bool smime_has_layer(const SmimeEntity *entity)
{
    SmimeKind kind = smime_kind(entity);

    return kind == SMIME_KIND_CLEAR_SIGNED || kind == SMIME_KIND_CMS;
}

SmimeLayer *smime_layer_of_object(Blob *ber, const Limits *limits, GError **error)
{
    SmimeLayer layer = {cms_object_read(ber, limits, error)};

    if (!layer.object)
        return NULL;
    layer.content = layer.object->content ? blob_ref(layer.object->content) : NULL;
    return g_memdup2(&layer, sizeof layer);
}

/* Some senders repeat the content in the signature part. Anything else there would be delivered under the
 * first part's verdict, and a client might show it. */
static bool check_same(const Blob *repeated, const Blob *content, GError **error)
{
    uint64_t size = blob_size(content);
    bool same = blob_size(repeated) == size;
    uint8_t one[TEXT_SAMPLE], other[TEXT_SAMPLE];

    for (uint64_t at = 0; same && at < size; at += sizeof one) {
        size_t piece = MIN(size - at, sizeof one);

        if (!blob_read(repeated, at, one, piece, error) || !blob_read(content, at, other, piece, error))
            return false;
        same = memcmp(one, other, piece) == 0;
    }
    return same || fail(error, ERROR_INVALID, "the signature part holds other content than the first part");
}

static SmimeLayer *read_clear(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    g_autoptr(Blob) content = NULL;
    g_autoptr(Blob) ber = NULL;
    g_autoptr(CmsObject) object =
        smime_unwrap_clear(entity, &content, &ber, error) ? cms_object_read(ber, limits, error) : NULL;

    if (!object)
        return NULL;
    if (object->type != CMS_SIGNED)
        return fail_null(error, ERROR_MALFORMED, "the signature part holds %s", cms_type_name(object->type));
    if (object->content && blob_size(object->content) > 0 && !check_same(object->content, content, error))
        return NULL;

    SmimeLayer layer = {g_steal_pointer(&object), true, g_steal_pointer(&content)};
    return g_memdup2(&layer, sizeof layer);
}

SmimeLayer *smime_layer_read(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    if (smime_kind(entity) == SMIME_KIND_CLEAR_SIGNED)
        return read_clear(entity, limits, error);

    g_autoptr(Blob) ber = smime_check_labels(entity, error) ? smime_entity_decode(entity, error) : NULL;
    return ber ? smime_layer_of_object(ber, limits, error) : NULL;
}

void smime_layer_free(SmimeLayer *layer)
{
    if (!layer)
        return;
    cms_object_free(layer->object);
    g_clear_pointer(&layer->content, blob_unref);
    g_free(layer);
}

bool smime_layer_is_envelope(const SmimeLayer *layer)
{
    return layer->object->cipher.oid != NULL;
}

bool smime_layer_holds_mail(const SmimeLayer *layer)
{
    return cms_type_of(layer->object->content_type) == CMS_DATA
        || (!layer->clear && cms_nesting_applies(layer->object));
}

const char *smime_type_word(CmsType type)
{
    if (type == CMS_SIGNED)
        return "signed-data";
    return type == CMS_AUTH_ENVELOPED ? "authEnveloped-data" : "enveloped-data";
}

static SmimeEntity *parse_data(Blob *content, GError **error)
{
    g_autoptr(SmimeEntity) entity = smime_entity_parse(content, error);
    uint8_t sample[TEXT_SAMPLE];
    size_t size = entity && entity->fields->len == 0 ? MIN(blob_size(content), sizeof sample) : 0;

    if (!entity || (size > 0 && !blob_read(content, 0, sample, size, error)))
        return NULL;
    for (size_t i = 0; i < size; i++)
        if (sample[i] < ' ' && (sample[i] == 0 || !strchr("\t\n\f\r\x1b", sample[i])))
            return fail_null(error, ERROR_MALFORMED, "the content is not a MIME entity");
    return g_steal_pointer(&entity);
}

SmimeEntity *smime_layer_entity(const SmimeLayer *layer, Blob *content, GError **error)
{
    if (cms_type_of(layer->object->content_type) == CMS_DATA)
        return parse_data(content, error);
    if (!smime_layer_holds_mail(layer))
        return fail_null(error, ERROR_MALFORMED, "the CMS object does not hold mail");

    g_autoptr(Blob) nested = cms_nesting_unwrap(layer->object, content, error);
    return nested ? smime_wrap_cms(nested, smime_type_word(cms_type_of(layer->object->content_type)), error)
                  : NULL;
}

static bool examine(const SmimeEntity *entity, const Limits *limits, unsigned depth,
                    SmimeProtection *protection, GError **error)
{
    if (!smime_has_layer(entity))
        return smime_is_pgp_ciphertext(entity, &protection->encrypted, error);

    g_autoptr(SmimeLayer) layer = smime_layer_read(entity, limits, error);
    if (!layer)
        return false;
    protection->encrypted = smime_layer_is_envelope(layer);
    if (layer->object->type != CMS_SIGNED || layer->object->signers->len == 0 || !layer->content)
        return true;
    protection->is_signed = true;
    if (depth + 1 >= limits->layers)
        return true;

    g_autoptr(SmimeEntity) inner = smime_layer_entity(layer, layer->content, error);
    return inner && examine(inner, limits, depth + 1, protection, error);
}

bool smime_protection(const SmimeEntity *message, const Limits *limits, SmimeProtection *protection,
                      GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_auto(Budget) budget;

    budget_open(&budget, limits, blob_size(message->body));
    *protection = (SmimeProtection){.is_signed = smime_kind(message) == SMIME_KIND_PGP_SIGNED};
    if (budget_conclude(examine(message, limits, 0, protection, &cause), &cause))
        return true;
    protection->encrypted = false;
    return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
}
