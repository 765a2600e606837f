#include "milter/admin/envelope.h"

#include <string.h>

bool admin_is_one_address(const char *text)
{
    return *text && (strchr(text, '"') || !strpbrk(text, ",; \t") || g_str_has_prefix(text, "<@"));
}

MilterMessage *admin_envelope_message(const AdminEnvelope *envelope, GError **error)
{
    if (!envelope->from || !envelope->to || !envelope->to[0])
        return fail_null(error, ERROR_USAGE, "a sender and at least one recipient are required");
    if (envelope->inbound && envelope->login)
        return fail_null(error, ERROR_USAGE, "inbound mail has no login; mail with a login is submitted");

    g_autoptr(MilterMessage) message = milter_message_new(envelope->from, NULL);
    for (char *const *to = envelope->to; *to; to++) {
        if (!admin_is_one_address(*to))
            return fail_null(error, ERROR_USAGE, "a recipient must be one address without a name, not \"%s\"",
                             *to);
        milter_message_add_recipient(message, *to, NULL);
    }
    message->submitted = !envelope->inbound;
    message->login = g_strdup(envelope->login);
    return g_steal_pointer(&message);
}
