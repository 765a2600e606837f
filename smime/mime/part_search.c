#include "smime/mime/part_search.h"

#include "smime/mime/header.h"
#include "smime/mime/multipart.h"

typedef struct {
    SmimePartCounter counter;
    SmimeTypeTest *test;
    void *context;
    bool found;
} Search;

static bool search_entity(Search *search, const SmimeEntity *entity, unsigned depth, GError **error);

static bool search_part(Search *search, Blob *bytes, unsigned depth, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (!smime_count_part(&search->counter, depth, error))
        return false;
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, &cause);

    if (!part)
        return error_is(cause, ERROR_MALFORMED) || fail_with(error, &cause);
    return search_entity(search, part, depth, error);
}

static bool search_entity(Search *search, const SmimeEntity *entity, unsigned depth, GError **error)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    const char *boundary = smime_multipart_boundary(type);

    search->found = search->test(entity, type, search->context);
    if (!boundary)
        return true;
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(entity->body, boundary);

    if (!smime_multipart_next(parts, error))
        return false;
    while (!search->found && parts->delimiter == SMIME_DELIMITER_PART)
        if (!smime_multipart_next(parts, error) || !search_part(search, parts->piece, depth + 1, error))
            return false;
    return true;
}

bool smime_search_parts(const SmimeEntity *message, const Limits *limits, SmimeTypeTest *test, void *context,
                        bool *found, GError **error)
{
    Search search = {{.limits = limits}, test, context};
    bool searched = search_entity(&search, message, 0, error);

    *found = search.found;
    return searched;
}
