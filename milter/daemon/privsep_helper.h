/* The privileged helper: a process that stays root after the milter has dropped its privileges. It opens and
 * watches the files that the policy names, so that the milter can read files that only root may read. It also
 * removes the socket file. It reads no mail and no key, and it ends when the milter ends.
 *
 * If the helper was not started, they do nothing. */
#pragma once

#include "milter/gateway/gateway.h"

/* Starts the helper. Call it as root, after milter_listener_open() and before any thread starts. From then
 * on, base/file.h and base/file_watch.h ask the helper when permission is denied. The helper frees its copy
 * of `gateway`, which must have exactly one reference. */
MUST_USE bool milter_privsep_start(MilterGateway *gateway, GError **error);
/* Makes the helper read the policy again, to learn which files it may open. */
void milter_privsep_begin_reload(void);
/* After a failure, the helper goes back to the files of the old policy. */
void milter_privsep_end_reload(bool succeeded);
/* If the helper has refused a file since the reload began, adds the reason to `error`. With "Permission
 * denied" alone, an administrator might make the keys readable for everyone. */
void milter_privsep_add_refusal(GError **error);
/* Makes the helper call milter_log_choose(). */
void milter_privsep_choose_log(ConfigLog target, ConfigLogFormat format);
/* Makes the helper remove the socket file, and waits until the helper has ended. */
void milter_privsep_stop(void);
