/* The end of a message: has the gateway build the copies, re-injects all but the first, and turns the MTA's
 * original into that one. Whatever can fail without the MTA is done before any copy leaves. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

#include <libmilter/mfapi.h>

/* A connection to the MTA, and what was agreed on it. */
typedef struct {
    SMFICTX *context;
    bool leading_space;         /* header values include the blank after the colon */
    bool changes_sender;        /* and with it the parameters of MAIL */
    bool takes_body_type;       /* that can declare an 8-bit body */
    bool counts_deleted_fields; /* a header index counts what an earlier milter deleted, which we never saw */
} MilterConnection;

/* Never NULL. Unless the result is a refusal or only observed, the MTA has been given all the changes. */
MilterResult *milter_deliver(const MilterConnection *connection, const MilterGateway *gateway,
                             MilterMessage *message);
