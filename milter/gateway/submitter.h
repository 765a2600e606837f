/* Decides whether a message was submitted by our own users, from its SMTP client and the policy's [submitter]
 * sections.
 *
 * A section covers the clients that meet its `networks` and `logins`. For a covered client the sections alone
 * decide: trusted_networks, the listener's name and the login add nothing. */
#pragma once

#include "config/config.h"
#include "milter/gateway/message.h"

/* Call it once the message is complete, with `submitted` set by its login and its listener. `client` is an IP
 * address as text, or NULL. It sets `submitter` if a section covers the client, even if the message does not
 * count as submitted. */
void milter_submitter_identify(const Config *config, const char *client, MilterMessage *message);
/* For a message that is not submitted: why not, for the log. */
char *milter_submitter_why_not(const MilterMessage *message);
