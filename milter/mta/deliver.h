/* Delivers a complete message. The gateway builds the copies. All copies but the first are re-injected, and
 * the MTA's original message is changed into the first, unless the result says to discard it. Every step that
 * does not need the MTA is done before any copy is sent, so that a failure there sends nothing. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

#include <libmilter/mfapi.h>

/* A connection to the MTA, and what the MTA can do on it. */
typedef struct {
    SMFICTX *context;
    bool leading_space;         /* header values include the space after the colon */
    bool changes_sender;        /* we may change the sender and the parameters of MAIL */
    bool takes_body_type;       /* those parameters may include BODY=8BITMIME */
    bool counts_deleted_fields; /* header indexes also count fields that an earlier milter deleted */
} MilterConnection;

/* Never returns NULL. All changes have been sent to the MTA, unless the result is a refusal or the mode is
 * observe. */
MilterResult *milter_deliver(const MilterConnection *connection, const MilterGateway *gateway,
                             MilterMessage *message);
