/* How callbacks reach the gateway, how it is replaced, and how shutdown waits for them. libmilter's threads
 * outlive the server, so no callback may use a gateway except between enter and leave. */
#pragma once

#include "milter/gateway.h"

/* Takes a reference. Those who are inside keep the gateway that they entered with. */
void milter_gate_open(MilterGateway *gateway);
/* NULL once the gate is closed; there is then nothing to leave. */
MilterGateway *milter_gate_enter(void);
void milter_gate_leave(MilterGateway *gateway);
/* Lets nobody else in, and returns when those inside have left and have had time to send their replies. */
void milter_gate_close(void);
