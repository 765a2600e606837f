/* Recognising meeting requests and replies (RFC 6047 2.4). */
#include "smime/wrapper.h"

#include "smime/multipart.h"

static bool search(SmimeBudget *budget, const SmimeEntity *entity, unsigned depth, bool *found,
                   GError **error);

static bool search_part(SmimeBudget *budget, Blob *bytes, unsigned depth, bool *found, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (!smime_budget_take_part(budget, depth, error))
        return false;
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, &cause);

    if (!part)
        return error_is(cause, ERROR_MALFORMED) || fail_with(error, &cause);
    return search(budget, part, depth, found, error);
}

static bool search(SmimeBudget *budget, const SmimeEntity *entity, unsigned depth, bool *found,
                   GError **error)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    const char *method = g_mime_content_type_get_parameter(type, "method");
    const char *boundary = smime_multipart_boundary(type);

    *found = g_mime_content_type_is_type(type, "text", "calendar") && method && *method;
    if (!boundary)
        return true;
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(entity->body, boundary);

    if (!smime_multipart_next(parts, error))
        return false;
    while (!*found && parts->delimiter == SMIME_DELIMITER_PART)
        if (!smime_multipart_next(parts, error)
            || !search_part(budget, parts->piece, depth + 1, found, error))
            return false;
    return true;
}

bool smime_is_invitation(const SmimeEntity *message, const Limits *limits, bool *is, GError **error)
{
    SmimeBudget budget = {.limits = limits};

    return search(&budget, message, 0, is, error);
}
