#include "cli/options/smtp_envelope.h"

bool cli_envelope_read(AdminEnvelope *envelope, const CliEnvelope *given, GError **error)
{
    if (!cli_require(given->from, "--from", error) || !cli_require(given->to, "--to", error))
        return false;
    if (given->inbound && given->login)
        return fail(error, ERROR_USAGE,
                    "--inbound and --login exclude each other: mail with a login is submitted");
    if (given->inbound && given->client)
        return fail(error, ERROR_USAGE,
                    "--inbound and --client exclude each other: the policy decides whether a client's mail "
                    "is submitted");
    for (char **to = given->to; *to; to++)
        if (!admin_is_one_address(*to))
            return fail(error, ERROR_USAGE, "--to takes one bare address, not \"%s\"; repeat it for more",
                        *to);
    *envelope = (AdminEnvelope){given->from, given->to, given->login, given->inbound, given->client};
    return true;
}
