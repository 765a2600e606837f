/* The process that stays root when the milter gives that up. It reads no mail and no key: it opens the files
 * that the policy names, so that a reload can read those that are root's alone, and removes the socket file.
 * It ends with the milter. One thread calls all of this. */
#pragma once

#include "milter/gateway/gateway.h"

/* Call as root, after milter_listener_open() and before any thread starts. From then on it backs base/file.h.
 * The new process drops its copy of `gateway`, which must have one reference. */
MUST_USE bool milter_privsep_start(MilterGateway *gateway, GError **error);
/* Makes it read the policy again. Does nothing if there is no opener. */
void milter_privsep_refresh(void);
/* Adds to a reload's error if it comes of a refusal: "Permission denied" alone invites opening the keys up.
 */
void milter_privsep_add_refusal(GError **error);
/* Makes it call milter_log_choose(). Likewise. */
void milter_privsep_choose_log(ConfigLog target, ConfigLogFormat format);
/* Makes it remove the socket file, and waits for its end. Likewise. */
void milter_privsep_stop(void);
