/* Keeps the current gateway up to date with the folders of keys and certificates, and with the aliases files.
 * Unlike a reload, a refresh never reads the policy, and reads only the key files that have changed.
 *
 * The main thread does the work. A message that arrives after a change waits for it. */
#pragma once

#include "milter/gateway/gateway.h"

/* Call it with each gateway from milter_gateway_new_watched() that becomes the current one. */
void milter_refresh_follow(MilterGateway *gateway);
/* If files have changed, makes a gateway with their new content the current one. */
void milter_refresh(void);
/* From now on, no message waits. */
void milter_refresh_stop(void);

/* Any thread may call these two. The first says whether the current gateway lacks a change to the files. The
 * second returns when it has every change that was made before the call. */
bool milter_refresh_is_due(void);
void milter_refresh_wait(void);
