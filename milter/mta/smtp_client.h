/* An SMTP client for the MTA's own re-injection listener: no TLS, no login, and one deadline for all it does.
 */
#pragma once

#include "base/sink.h"
#include "config/config.h"

/* The domain of errors that are the server's reply. The code is SMTP's, and the message ends in the reply. */
#define MILTER_SMTP_REPLY (g_quark_from_static_string("sealgate-smtp-reply"))

typedef struct MilterSmtp MilterSmtp;

/* Connects and says EHLO. `deadline` is on the clock of g_get_monotonic_time(). */
MilterSmtp *milter_smtp_open(const ConfigEndpoint *server, const char *hostname, int64_t deadline,
                             GError **error);
/* Content that has not had its final dot is abandoned, and the server delivers none of it. */
void milter_smtp_close(MilterSmtp *smtp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterSmtp, milter_smtp_close)

/* The MilterExtension bits that the server offers. */
unsigned milter_smtp_extensions(const MilterSmtp *smtp);
/* The largest message that it announces to take (RFC 1870): G_MAXINT64 for any, 0 if it does not say. */
uint64_t milter_smtp_size_limit(const MilterSmtp *smtp);
/* Sends one line, and expects a 2xx reply. */
MUST_USE bool milter_smtp_command(MilterSmtp *smtp, const char *line, GError **error);
/* Sends DATA. The sink takes the content; finishing it sends all but the final dot. */
Sink *milter_smtp_data(MilterSmtp *smtp, GError **error);
/* Sends the final dot. After success the server owns the message. */
MUST_USE bool milter_smtp_commit(MilterSmtp *smtp, GError **error);
