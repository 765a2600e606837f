/* Limits the parallel requests to the servers that give revocation status. Requests above the limits wait in
 * a queue. It also remembers which servers are unresponsive, and when to retry them. Any number of threads
 * may use it. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/answer.h"

enum {
    PKI_MAX_REQUESTS_PER_URL = 16,
    PKI_MAX_REQUESTS = 64,
};

typedef struct PkiServers PkiServers;
/* The state of one URL. It lives as long as its PkiServers. */
typedef struct PkiServer PkiServer;

PkiServers *pki_servers_new(void);
void pki_servers_free(PkiServers *servers);
PkiServer *pki_servers_find(PkiServers *servers, const char *url);

typedef struct {
    long queue_timeout, answer_timeout; /* seconds */
    bool even_if_unresponsive;          /* ask even a server that is marked as unresponsive */
    const atomic_bool *cancelled;       /* optional */
} PkiFetchOptions;

/* Waits for a free slot, and then calls pki_query_fetch(). ERROR_LIMIT means that the failure is not the
 * server's fault: no slot became free in time, or our other requests may have overloaded the server. Any
 * other failure is ERROR_NO_STATUS. */
GBytes *pki_server_fetch(PkiServer *server, const PkiQuery *query, const PkiFetchOptions *options,
                         GError **error);

/* Fails if the server is marked as unresponsive: a recent request failed slowly, and the server has answered
 * no request since. */
MUST_USE bool pki_server_check_responsive(PkiServer *server, GError **error);
/* After a failure, the pki_uptime() before which the server should not be asked again. */
int64_t pki_server_retry_at(PkiServer *server);

/* The monotonic clock, in seconds. */
int64_t pki_uptime(void);
/* The seconds to wait before a retry. The delay doubles with each failure, up to a maximum. */
int64_t pki_retry_delay(unsigned failures);
