/* Decides whether a message was submitted by our own users, from its SMTP client. */
#pragma once

#include "config/config.h"
#include "milter/gateway/message.h"

/* Call it once the message is complete, with `submitted` set by its login and its listener. `client` is an IP
 * address as text, or NULL. */
void milter_submitter_identify(const Config *config, const char *client, MilterMessage *message);
