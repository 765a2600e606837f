/* The options with which "explain" and "filter" get what an SMTP client would send. */
#pragma once

#include "cli/options/parse.h"
#include "milter/admin/envelope.h"

typedef struct {
    char *policy, *from, **to, *login, *client;
    gboolean inbound;
} CliEnvelope;

#define CLI_ENVELOPE_OPTIONS(given)                                                                          \
    CLI_POLICY(&(given).policy),                                                                             \
        CLI_VALUE("from", &(given).from, "ADDRESS", "The envelope sender; <> for a bounce"),                 \
        CLI_LIST("to", &(given).to, "ADDRESS", "An envelope recipient"),                                     \
        CLI_VALUE("login", &(given).login, "NAME", "The name under which the client logged in"),             \
        CLI_VALUE("client", &(given).client, "IP",                                                           \
                  "The client's address, for [submitter] and trusted_networks"),                             \
        CLI_FLAG("inbound", &(given).inbound, "The mail comes from outside, not from one of your users")

/* Checks the options, and names them in its errors. *envelope borrows from them. */
MUST_USE bool cli_envelope_read(AdminEnvelope *envelope, const CliEnvelope *given, GError **error);
