/* How callbacks reach the gateway, and how shutdown waits for them. libmilter's threads outlive the server,
 * so no callback may use the gateway except between enter and leave. */
#pragma once

#include "milter/gateway.h"

void milter_gate_open(const MilterGateway *gateway);
/* NULL once the gate is closed; there is then nothing to leave. */
const MilterGateway *milter_gate_enter(void);
void milter_gate_leave(void);
/* Lets nobody else in, and returns when those inside have left and have had time to send their replies. */
void milter_gate_close(void);
