/* How callbacks reach the gateway, how it is replaced, and how shutdown waits for the messages in hand.
 * libmilter's threads outlive the server, so no callback may use a gateway except between enter and leave. */
#pragma once

#include "milter/gateway/gateway.h"

/* Where a connection stands. Only the gate changes it. */
typedef enum {
    MILTER_IDLE,
    MILTER_RECEIVING, /* from MAIL to the end of the message */
    MILTER_PROCESSING,
    MILTER_REPLYING, /* until the connection's next callback, which shows that the reply is out */
    MILTER_STAGES,
} MilterStage;

/* Takes a reference. Those who are inside keep the gateway that they entered with. */
void milter_in_flight_set_gateway(MilterGateway *gateway);
/* The mode of the policy in force, or of the last one. A message that has entered goes by its own gateway. */
bool milter_in_flight_is_observe_mode(void);
/* For a monitor: a reference to the gateway in force, or NULL once the gate is closed. */
MilterGateway *milter_in_flight_ref_gateway(void);
/* The messages that are arriving, or being worked on. */
unsigned milter_in_flight_count(void);

/* A message begins; false if the milter is stopping. */
MUST_USE bool milter_in_flight_begin_message(MilterStage *stage);
/* The message is complete. NULL once the gate is closed, which must be left all the same. */
MilterGateway *milter_in_flight_begin_processing(MilterStage *stage);
void milter_in_flight_end_processing(MilterStage *stage, MilterGateway *gateway);
/* The connection has no message any more. */
void milter_in_flight_set_idle(MilterStage *stage);

/* From now on no message is admitted. */
void milter_in_flight_stop_accepting(void);
/* Gives the admitted messages `seconds` to arrive in full, and returns when those that did are answered, with
 * the number of the others. */
unsigned milter_in_flight_drain(unsigned seconds);
