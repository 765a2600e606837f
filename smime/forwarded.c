#include "smime/forwarded.h"

#include "smime/kind.h"
#include "smime/layer_content.h"
#include "smime/mime/header.h"
#include "smime/mime/multipart.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/saved.h"
#include "smime/tnef.h"

typedef struct {
    SmimePartCounter counter;
    GPtrArray *found;
} Search;

static void forwarded_free(void *data)
{
    SmimeForwarded *forwarded = data;

    smime_entity_free(forwarded->entity);
    g_free(forwarded);
}

static bool add(Search *search, SmimeForwardedKind kind, const SmimeEntity *entity, GError **error)
{
    if (search->found->len == SMIME_FORWARDED_MAX)
        return fail(error, ERROR_LIMIT, "more than %d messages are attached", SMIME_FORWARDED_MAX);
    g_ptr_array_add(search->found,
                    g_memdup2(&(SmimeForwarded){kind, smime_entity_copy(entity)}, sizeof(SmimeForwarded)));
    return true;
}

/* One damaged attachment must not hide the others. */
static bool add_damaged(Search *search, const SmimeEntity *part, GError **cause, GError **error)
{
    return error_is(*cause, ERROR_SYSTEM) || error_is(*cause, ERROR_LIMIT)
        ? fail_with(error, cause)
        : add(search, SMIME_FORWARDED_DAMAGED, part, error);
}

static bool add_message(Search *search, const SmimeEntity *part, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(Blob) saved = smime_entity_decode(part, &cause);
    g_autoptr(Blob) sent = saved ? smime_saved_as_sent(saved, &cause) : NULL;
    g_autoptr(SmimeEntity) message = sent ? smime_entity_parse(sent, &cause) : NULL;

    return message && !smime_header_has_bare_cr(message)
        ? add(search, SMIME_FORWARDED_MESSAGE, message, error)
        : add_damaged(search, part, &cause, error);
}

static bool has_extension(const SmimeEntity *part, const char *extension)
{
    g_autofree char *name = smime_document_name(part);
    g_autofree char *lower = name ? g_ascii_strdown(name, -1) : NULL;

    return lower && g_str_has_suffix(lower, extension);
}

static bool search_entity(Search *search, const SmimeEntity *entity, bool in_digest, unsigned depth,
                          GError **error);

/* A mail program that signs the forward may put all of it into the signature. */
static bool search_object(Search *search, const SmimeEntity *part, unsigned depth, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(SmimeLayer) layer = smime_layer_read(part, search->counter.limits, &cause);

    if (!layer)
        return add_damaged(search, part, &cause, error);
    if (layer->object->type == CMS_SIGNED && !layer->content)
        return true;
    if (layer->object->type != CMS_SIGNED || depth > 0)
        return add(search, SMIME_FORWARDED_OBJECT, part, error);

    g_autoptr(SmimeEntity) inner = smime_content_entity(layer, layer->content, &cause);
    return inner ? search_entity(search, inner, false, depth + 1, error)
                 : add_damaged(search, part, &cause, error);
}

static bool search_parts(Search *search, const SmimeEntity *entity, GMimeContentType *type, unsigned depth,
                         GError **error)
{
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(entity->body, smime_multipart_boundary(type));
    bool is_digest = g_mime_content_type_is_type(type, "multipart", "digest");

    if (!smime_multipart_next(parts, error))
        return false;
    while (parts->delimiter == SMIME_DELIMITER_PART) {
        g_autoptr(GError) cause = NULL;

        if (!smime_multipart_next(parts, error) || !smime_count_part(&search->counter, depth + 1, error))
            return false;

        g_autoptr(SmimeEntity) part = smime_entity_parse(parts->piece, &cause);
        if (!(part ? search_entity(search, part, is_digest, depth + 1, error)
                   : add_damaged(search, entity, &cause, error)))
            return false;
    }
    return true;
}

static bool search_entity(Search *search, const SmimeEntity *entity, bool in_digest, unsigned depth,
                          GError **error)
{
    g_autoptr(GMimeContentType) type = smime_part_type(entity, in_digest);

    if (smime_multipart_boundary(type))
        return search_parts(search, entity, type, depth, error);
    if (g_mime_content_type_is_type(type, "message", "rfc822")
        || g_mime_content_type_is_type(type, "message", "global") || has_extension(entity, ".eml"))
        return add_message(search, entity, error);
    if (g_mime_content_type_is_type(type, "application", "vnd.ms-outlook") || has_extension(entity, ".msg")
        || smime_is_tnef(type))
        return add(search, SMIME_FORWARDED_OUTLOOK, entity, error);
    if (smime_kind(entity) == SMIME_KIND_CMS && !smime_is_signature_part(entity))
        return search_object(search, entity, depth, error);
    return true;
}

GPtrArray *smime_forwarded_find(const SmimeEntity *message, const Limits *limits, GError **error)
{
    g_autoptr(GPtrArray) found = g_ptr_array_new_with_free_func(forwarded_free);
    Search search = {{.limits = limits}, found};

    return smime_header_check_content_limits(message, error)
            && search_entity(&search, message, false, 0, error)
        ? g_steal_pointer(&found)
        : NULL;
}
