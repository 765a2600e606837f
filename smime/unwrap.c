#include "smime/unwrap.h"

#include "smime/kind.h"
#include "smime/mime/header.h"
#include "smime/mime/multipart.h"
#include "smime/mime/security_multipart.h"
#include "smime/mime/transfer_encoding.h"

static Blob *read_signature(Blob *bytes, GError **error)
{
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, error);

    if (!part || !smime_check_type_and_encoding(part, error))
        return NULL;
    if (!smime_is_signature_part(part))
        return fail_null(error, ERROR_MALFORMED, "the second part is not an S/MIME signature");
    return smime_entity_decode(part, error);
}

bool smime_unwrap_clear(const SmimeEntity *entity, Blob **content, Blob **signature, GError **error)
{
    g_auto(SmimeSecurityMultipart) multipart = {0};

    *content = *signature = NULL;
    if (smime_kind(entity) != SMIME_KIND_CLEAR_SIGNED)
        return fail(error, ERROR_MALFORMED, "this is not a multipart/signed with an S/MIME signature");
    if (!smime_security_multipart_split(entity, &multipart, error)
        || !(*signature = read_signature(multipart.parts[1], error)))
        return false;
    *content = blob_ref(multipart.parts[0]);
    return true;
}

/* Parses the first part's header without a search for the part's end. The body of the result is all the rest
 * of the multipart. */
static SmimeEntity *peek_at_part(const SmimeMultipart *parts, GError **error)
{
    g_autoptr(Blob) rest = smime_multipart_rest(parts);

    return smime_entity_parse(rest, error);
}

bool smime_unwrap_only_part(const SmimeEntity *entity, SmimeEntity **part, GError **error)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    const char *boundary = smime_multipart_boundary(type);

    *part = NULL;
    if (!boundary || !g_mime_content_type_is_type(type, "multipart", "mixed"))
        return true;
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(entity->body, boundary);

    if (!smime_multipart_next(parts, error))
        return false;
    if (parts->delimiter != SMIME_DELIMITER_PART)
        return true;
    g_autoptr(SmimeEntity) first = peek_at_part(parts, error);

    if (!first || smime_kind(first) != SMIME_KIND_CMS)
        return first != NULL;
    return smime_multipart_next(parts, error)
        && (parts->delimiter == SMIME_DELIMITER_PART || (*part = smime_entity_parse(parts->piece, error)));
}
