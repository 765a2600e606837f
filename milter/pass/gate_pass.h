/* The gate sees a message when it leaves the MTA's queue. Its recipients are final, and only its stamp says
 * who has submitted it. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

/* Never NULL. It sets `origin` and `done` of the recipients. */
MilterResult *milter_gate_pass(const MilterGateway *gateway, MilterMessage *message);
/* For a message with several recipients that has been refused or deferred. Each recipient gets an unchanged
 * copy, which comes back alone. So the failure hits only those whom it concerns. */
MilterResult *milter_gate_pass_separately(const MilterGateway *gateway, MilterMessage *message);
