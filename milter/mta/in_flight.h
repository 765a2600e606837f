/* Holds the current gateway, and counts the messages in progress, so that a reload can replace the gateway
 * and a shutdown can wait for those messages.
 *
 * libmilter's threads keep running after the server has stopped. So a callback may use a gateway only between
 * milter_in_flight_begin_processing() and milter_in_flight_end_processing(). */
#pragma once

#include "milter/gateway/gateway.h"

/* The state of one connection. Only the functions below may change it. */
typedef enum {
    MILTER_IDLE,
    MILTER_RECEIVING, /* from MAIL to the end of the message */
    MILTER_PROCESSING,
    MILTER_REPLYING, /* until the next callback, which proves that the reply was sent */
    MILTER_STAGES,
} MilterStage;

/* Makes `gateway` the current one, and takes a reference. Messages that are being processed keep their old
 * gateway. */
void milter_in_flight_set_gateway(MilterGateway *gateway);
/* Whether the current policy, or the last one after shutdown, has mode = observe. A message that is being
 * processed must use the mode of its own gateway instead. */
bool milter_in_flight_is_observe_mode(void);
/* A new reference to the current gateway, or NULL after shutdown. */
MilterGateway *milter_in_flight_ref_gateway(void);
/* The number of messages that are being received or processed. */
unsigned milter_in_flight_count(void);

/* Call it at MAIL. Returns false if the milter is stopping. */
MUST_USE bool milter_in_flight_begin_message(MilterStage *stage);
/* Call it at the end of the message. Returns a reference to the current gateway, or NULL after shutdown. In
 * both cases, call milter_in_flight_end_processing() afterwards. */
MilterGateway *milter_in_flight_begin_processing(MilterStage *stage);
void milter_in_flight_end_processing(MilterStage *stage, MilterGateway *gateway);
/* Call it when a message is aborted or the connection is closed. */
void milter_in_flight_set_idle(MilterStage *stage);

/* After this call, milter_in_flight_begin_message() returns false. */
void milter_in_flight_stop_accepting(void);
/* Waits up to `seconds` for the messages that are still arriving, and then until all complete messages are
 * answered. Returns the number of messages that did not arrive in time. */
unsigned milter_in_flight_drain(unsigned seconds);
