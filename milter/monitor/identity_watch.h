/* Finds out which of our own certificates are revoked. Mail checks only the identities that sign it, so a
 * thread checks all of them: at the start, when the policy or the files have changed, and every five minutes.
 * It asks through the cache of revocation data, so a CA is asked no more often than for an identity that
 * signs all day. What it finds is stored like any revocation, and `check` and `cert list` read it there. */
#pragma once

#include "milter/gateway/gateway.h"

/* Returns a new reference to the current gateway, or NULL once the daemon has stopped. */
typedef MilterGateway *MilterCurrentGateway(void);

MUST_USE bool milter_identity_watch_start(MilterCurrentGateway *current_gateway, GError **error);
/* Makes the thread start again with the current gateway. */
void milter_identity_watch_restart(void);
/* Makes the thread end. It does not wait for that, because the thread may be waiting for a CA. */
void milter_identity_watch_stop(void);

/* Whether the certificate was revoked when it was last checked. It never waits for a CA or the store. */
bool milter_identity_watch_is_revoked(X509 *cert);
