/* A small SMTP client for the MTA's own re-injection listener. It has no TLS and no login, and one deadline
 * covers the whole connection. */
#pragma once

#include "base/sink.h"
#include "config/config.h"

/* The GError domain for a refusal by the server. The error's code is the SMTP reply code, and its message
 * ends with the reply. */
#define MILTER_SMTP_REPLY (g_quark_from_static_string("sealgate-smtp-reply"))

typedef struct MilterSmtp MilterSmtp;

/* Connects and says EHLO. `deadline` is on the clock of g_get_monotonic_time(). */
MilterSmtp *milter_smtp_open(const ConfigEndpoint *server, const char *hostname, int64_t deadline,
                             GError **error);
/* Closes the connection. The server discards a message whose final dot has not been sent. */
void milter_smtp_close(MilterSmtp *smtp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterSmtp, milter_smtp_close)

/* The MilterExtension bits that the server offers. */
unsigned milter_smtp_extensions(const MilterSmtp *smtp);
/* The size limit that the server announces (RFC 1870): G_MAXINT64 if it has no limit, and 0 if it does not
 * say. */
uint64_t milter_smtp_size_limit(const MilterSmtp *smtp);
/* Sends one line, and expects a 2xx reply. */
MUST_USE bool milter_smtp_command(MilterSmtp *smtp, const char *line, GError **error);
/* Sends DATA, and returns a sink for the content. sink_finish() sends everything except the final dot. */
Sink *milter_smtp_data(MilterSmtp *smtp, GError **error);
/* Sends the final dot. On success, the server is responsible for delivering the message. */
MUST_USE bool milter_smtp_commit(MilterSmtp *smtp, GError **error);
