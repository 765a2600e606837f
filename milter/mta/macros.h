/* Reads what the MTA says in its macros about a connection, a message and its recipients. */
#pragma once

#include "milter/gateway/message.h"

#include <libmilter/mfapi.h>

/* Asks for the macros that the functions below need. Call it while negotiating. */
MUST_USE bool milter_macros_request(SMFICTX *context);
/* NULL if the macro is absent or empty. */
const char *milter_macro(SMFICTX *context, const char *name);
bool milter_macros_is_sendmail(SMFICTX *context);
/* Whether the listener is the gate: it has the name GATE, or the port in the policy. `config` may be NULL. */
bool milter_macros_is_gate(SMFICTX *context, const Config *config);

/* Call these at MAIL, at each RCPT, and at the end of the message. */
void milter_macros_read_sender(SMFICTX *context, MilterMessage *message);
void milter_macros_read_recipient(SMFICTX *context, MilterPath *recipient);
void milter_macros_read_gate(SMFICTX *context, const Config *config, MilterMessage *message);
