#include "cli/options/smtp_envelope.h"

#include "cli/options/parse.h"

#include <string.h>

MilterMessage *cli_envelope_message(const CliEnvelope *given, GError **error)
{
    if (!cli_require(given->from, "--from", error) || !cli_require(given->to, "--to", error))
        return NULL;
    if (given->inbound && given->login)
        return fail_null(error, ERROR_USAGE,
                         "--inbound and --login exclude each other: mail with a login is submitted");

    g_autoptr(MilterMessage) message = milter_message_new(given->from, NULL);
    for (char **to = given->to; *to; to++) {
        /* A list or a display name would be taken for one odd address, and match the wrong rule. */
        if (!**to || (!strchr(*to, '"') && strpbrk(*to, ",; \t") && !g_str_has_prefix(*to, "<@")))
            return fail_null(error, ERROR_USAGE,
                             "--to takes one bare address, not \"%s\"; repeat it for more", *to);
        milter_message_add_recipient(message, *to, NULL);
    }
    message->submitted = !given->inbound;
    message->login = g_strdup(given->login);
    return g_steal_pointer(&message);
}
