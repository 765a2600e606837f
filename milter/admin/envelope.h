/* An SMTP envelope that an administrator has typed, to try the policy without an MTA. */
#pragma once

#include "milter/gateway/message.h"

typedef struct {
    const char *from;  /* "<>" for a bounce */
    char *const *to;   /* NULL-terminated */
    const char *login; /* NULL if the client did not log in */
    bool inbound;      /* the mail comes from outside, and is not submitted by one of our users */
} AdminEnvelope;

/* False for a list or a display name. We would read that as one unusual address, and match the wrong rule. */
bool admin_is_one_address(const char *text);
/* A message with this envelope and no content. Every error is ERROR_USAGE. */
MilterMessage *admin_envelope_message(const AdminEnvelope *envelope, GError **error);
