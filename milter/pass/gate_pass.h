/* The gate sees a message when it leaves the MTA's queue. Its recipients are final, and only its stamp says
 * who has submitted it.
 *
 * The MTA takes one answer and one route for the whole message. So the gate lets a message leave only if
 * nothing has to change, and all its recipients have the same route. Otherwise it re-injects a copy for each
 * group of recipients, and the copies come back. A recipient who is to be held, bounced or relayed comes back
 * alone. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

/* Never NULL. It sets `origin` and `done` of the recipients. */
MilterResult *milter_gate_pass(const MilterGateway *gateway, MilterMessage *message);
/* For a message with several recipients that has been refused or deferred. Each recipient gets an unchanged
 * copy, which comes back alone. So the failure hits only those whom it concerns. */
MilterResult *milter_gate_pass_separately(const MilterGateway *gateway, MilterMessage *message);
/* With mode = observe: the result that is really delivered, in which the message only loses its stamp and
 * gets its routes. */
MilterResult *milter_gate_pass_unchanged(const MilterGateway *gateway, const MilterMessage *message);
