#include "smime/invitation.h"

#include "smime/mime/part_search.h"

static bool is_calendar_with_method(G_GNUC_UNUSED const SmimeEntity *part, GMimeContentType *type,
                                    G_GNUC_UNUSED void *context)
{
    const char *method = g_mime_content_type_get_parameter(type, "method");

    return g_mime_content_type_is_type(type, "text", "calendar") && method && *method;
}

bool smime_is_invitation(const SmimeEntity *message, const Limits *limits, bool *is, GError **error)
{
    return smime_search_parts(message, limits, is_calendar_with_method, NULL, is, error);
}
