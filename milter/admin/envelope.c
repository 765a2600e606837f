#include "milter/admin/envelope.h"

#include "milter/gateway/submitter.h"

#include <arpa/inet.h>
#include <string.h>

bool admin_is_one_address(const char *text)
{
    return *text && (strchr(text, '"') || !strpbrk(text, ",; \t") || g_str_has_prefix(text, "<@"));
}

static bool is_ip_address(const char *text)
{
    struct in6_addr address;

    return inet_pton(AF_INET, text, &address) == 1 || inet_pton(AF_INET6, text, &address) == 1;
}

MilterMessage *admin_envelope_message(const AdminEnvelope *envelope, GError **error)
{
    if (!envelope->from || !envelope->to || !envelope->to[0])
        return fail_null(error, ERROR_USAGE, "a sender and at least one recipient are required");
    if (envelope->inbound && envelope->login)
        return fail_null(error, ERROR_USAGE, "inbound mail has no login; mail with a login is submitted");
    if (envelope->client && !is_ip_address(envelope->client))
        return fail_null(error, ERROR_USAGE,
                         "the client must be an IP address, such as 192.0.2.1, not \"%s\"", envelope->client);

    g_autoptr(MilterMessage) message = milter_message_new(envelope->from, NULL);
    for (char *const *to = envelope->to; *to; to++) {
        if (!admin_is_one_address(*to))
            return fail_null(error, ERROR_USAGE, "a recipient must be one address without a name, not \"%s\"",
                             *to);
        milter_message_add_recipient(message, *to, NULL);
    }
    message->submitted = !envelope->inbound && (!envelope->client || envelope->login);
    message->login = g_strdup(envelope->login);
    return g_steal_pointer(&message);
}

void admin_envelope_complete(const AdminEnvelope *envelope, const Config *config, MilterMessage *message,
                             SmimeEntity *content)
{
    smime_entity_free(message->entity);
    message->entity = content;
    if (!envelope->inbound)
        milter_submitter_identify(config, envelope->client, message);
}
