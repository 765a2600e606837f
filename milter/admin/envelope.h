/* An SMTP envelope that an administrator has typed, to try the policy without an MTA. */
#pragma once

#include "milter/gateway/message.h"

typedef struct {
    const char *from;  /* "<>" for a bounce */
    char *const *to;   /* NULL-terminated */
    const char *login; /* NULL if the client did not log in */
    bool inbound;      /* the mail comes from outside, and is not submitted by one of our users */
    /* The client's IP address, or NULL. If it is given, the mail is submitted only if it has a login, or if
     * the policy says so. */
    const char *client;
} AdminEnvelope;

/* False for a list or a display name. We would read that as one unusual address, and match the wrong rule. */
bool admin_is_one_address(const char *text);
/* A message with this envelope and no content. Every error is ERROR_USAGE. */
MilterMessage *admin_envelope_message(const AdminEnvelope *envelope, GError **error);
/* Gives such a message its content, which it takes over. Then decides whether it is submitted, as the milter
 * does. */
void admin_envelope_complete(const AdminEnvelope *envelope, const Config *config, MilterMessage *message,
                             SmimeEntity *content);
