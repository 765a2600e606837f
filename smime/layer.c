#include "smime/layer.h"

#include "base/spool.h"
#include "cms/nesting.h"
#include "cms/read.h"
#include "cms/verify.h"
#include "smime/kind.h"
#include "smime/mime/base64_check.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/security_multipart.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/unwrap.h"

#include <string.h>

#define PIECE 4096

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

/* Some senders repeat the content in the signature part. Any other content there is refused: it would be
 * delivered with the first part's verdict, and a client might show it. */
static bool check_same(const Blob *repeated, const Blob *content, GError **error)
{
    uint64_t size = blob_size(content);
    bool same = blob_size(repeated) == size;
    uint8_t one[PIECE], other[PIECE];

    for (uint64_t at = 0; same && at < size; at += sizeof one) {
        size_t piece = MIN(size - at, sizeof one);

        if (!blob_read(repeated, at, one, piece, error) || !blob_read(content, at, other, piece, error))
            return false;
        same = memcmp(one, other, piece) == 0;
    }
    return same
        || fail(error, ERROR_INVALID, "the signature part contains content that differs from the first part");
}

/* False only if every signature is known not to match. */
static bool may_be_signed_by(const CmsObject *object, const Blob *content)
{
    g_autoptr(GPtrArray) results = cms_verify(object, content, &(CmsVerifyOptions){.allow_weak = true}, NULL);

    for (unsigned i = 0; results && i < results->len; i++)
        if (!error_is(((const CmsSignerResult *)results->pdata[i])->error, ERROR_INVALID))
            return true;
    return !results;
}

/* Returns the first part as it was signed. In a binary part, a bare LF is data (RFC 8551 3.1.2). In any other
 * part, it is a line end that was CRLF when it was signed. Signers do not mark binary parts reliably, so we
 * use the form that matches the signature. If neither matches, the first line decides: if it ends in a bare
 * LF, the message was saved with LF line ends. */
static Blob *as_signed(const CmsObject *object, Blob *first, GError **error)
{
    char head[PIECE] = "";
    SmimeByteScan scan;

    if (!smime_byte_scan(first, &scan, error))
        return NULL;
    if (!(scan.found & SMIME_HAS_BARE_LF))
        return blob_ref(first);
    g_autoptr(Sink) spool = spool_new();

    smime_write_crlf(first, spool);
    g_autoptr(Blob) lines = spool_finish(spool, error);

    if (!lines || !blob_read(first, 0, head, MIN(blob_size(first), sizeof head - 1), error))
        return NULL;
    bool saved_with_lf = head[strcspn(head, "\r\n")] == '\n';
    Blob *likely = saved_with_lf ? lines : first, *other = saved_with_lf ? first : lines;

    return blob_ref(may_be_signed_by(object, likely) || !may_be_signed_by(object, other) ? likely : other);
}

static SmimeLayer *read_clear(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    g_autoptr(Blob) first = NULL;
    g_autoptr(Blob) ber = NULL;
    g_autoptr(CmsObject) object =
        smime_unwrap_clear(entity, &first, &ber, error) ? cms_object_read(ber, limits, error) : NULL;

    if (!object)
        return NULL;
    if (object->type != CMS_SIGNED)
        return fail_null(error, ERROR_MALFORMED, "the signature part contains %s",
                         cms_type_name(object->type));

    g_autoptr(Blob) content = as_signed(object, first, error);
    if (!content
        || (object->content && blob_size(object->content) > 0
            && !check_same(object->content, content, error)))
        return NULL;

    SmimeLayer layer = {g_steal_pointer(&object), true, g_steal_pointer(&content)};
    return g_memdup2(&layer, sizeof layer);
}

/* If a relay adds a footer after the base64, the footer decodes to extra bytes after the object. Returns the
 * object without these bytes, or NULL if there is no such footer. */
static Blob *without_footer(const SmimeEntity *entity, Blob *decoded, const Limits *limits, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits->asn1_depth);
    g_autoptr(AsnStream) in = asn_stream_new(decoded, arena);
    bool ends = false;
    Blob *contents;

    if (smime_encoding_of(entity) != SMIME_ENCODING_BASE64 || !asn_stream_read_contents(in, &contents, error)
        || asn_stream_offset(in) >= blob_size(decoded)
        || !smime_base64_ends_after(entity->body, asn_stream_offset(in), &ends, error) || !ends)
        return NULL;
    return blob_slice(decoded, 0, asn_stream_offset(in));
}

static SmimeLayer *read_opaque(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    g_autoptr(Blob) ber =
        smime_check_type_and_encoding(entity, error) ? smime_entity_decode(entity, error) : NULL;
    g_autoptr(GError) cause = NULL;
    g_autoptr(GError) footer_error = NULL;

    if (!ber)
        return NULL;
    SmimeLayer *layer = smime_layer_of_object(ber, limits, &cause);
    g_autoptr(Blob) object =
        error_is(cause, ERROR_MALFORMED) ? without_footer(entity, ber, limits, &footer_error) : NULL;

    if (object)
        layer = smime_layer_of_object(object, limits, error);
    else if (error_is(footer_error, ERROR_SYSTEM))
        g_propagate_error(error, g_steal_pointer(&footer_error));
    else if (!layer)
        g_propagate_error(error, g_steal_pointer(&cause));
    if (layer) {
        layer->has_footer = object != NULL;
        layer->document = smime_document_name(entity);
    }
    return layer;
}

SmimeLayer *smime_layer_read(const SmimeEntity *entity, const Limits *limits, GError **error)
{
    return (smime_kind(entity) == SMIME_KIND_CLEAR_SIGNED ? read_clear : read_opaque)(entity, limits, error);
}

bool smime_layer_read_wrapped(const SmimeEntity *entity, const Limits *limits, SmimeLayer **layer,
                              GError **error)
{
    g_autoptr(SmimeEntity) part = NULL;
    g_autoptr(GError) cause = NULL;
    bool is_alone = smime_unwrap_only_part(entity, &part, &cause) && part;
    g_autofree char *document = is_alone ? smime_document_name(part) : NULL;

    *layer = NULL;
    if (is_alone && !document)
        *layer = read_opaque(part, limits, &cause);
    if (*layer && !(smime_layer_is_encrypted(*layer) && smime_layer_holds_mail(*layer)))
        g_clear_pointer(layer, smime_layer_free);
    return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
}

void smime_layer_free(SmimeLayer *layer)
{
    if (!layer)
        return;
    cms_object_free(layer->object);
    g_clear_pointer(&layer->content, blob_unref);
    g_free(layer->document);
    g_free(layer);
}

bool smime_layer_is_encrypted(const SmimeLayer *layer)
{
    return layer->object->cipher.oid != NULL;
}

bool smime_layer_holds_mail(const SmimeLayer *layer)
{
    return cms_type_of(layer->object->content_type) == CMS_DATA
        || (!layer->clear && cms_nesting_applies(layer->object));
}

const char *smime_type_parameter(CmsType type)
{
    if (type == CMS_SIGNED)
        return "signed-data";
    if (type == CMS_COMPRESSED)
        return "compressed-data";
    return type == CMS_AUTH_ENVELOPED ? "authEnveloped-data" : "enveloped-data";
}
