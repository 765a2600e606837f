/* The servers that are asked for revocation status: how many requests are under way, who waits for a turn,
 * and which servers do not answer. It serves any number of threads. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/answer.h"

enum {
    PKI_MAX_REQUESTS_PER_URL = 16,
    PKI_MAX_REQUESTS = 64,
};

typedef struct PkiServers PkiServers;
/* One URL. It lasts as long as its PkiServers. */
typedef struct PkiServer PkiServer;

PkiServers *pki_servers_new(void);
void pki_servers_free(PkiServers *servers);
PkiServer *pki_servers_find(PkiServers *servers, const char *url);

typedef struct {
    long queue_timeout, answer_timeout; /* seconds */
    bool even_if_unresponsive;          /* on asking a silent server */
    const atomic_bool *cancelled;       /* optional */
} PkiFetchOptions;

/* pki_query_fetch(), in its turn. ERROR_LIMIT means that the server is not to blame: the turn did not
 * come, or our other requests may have crowded this one out. Any other failure is ERROR_NO_STATUS. */
GBytes *pki_server_fetch(PkiServer *server, const PkiQuery *query, const PkiFetchOptions *options,
                         GError **error);

/* Fails if it has lately let a request wait in vain, and has answered none since. */
MUST_USE bool pki_server_check_responsive(PkiServer *server, GError **error);
/* The pki_uptime() before which it should be left alone after a failure. */
int64_t pki_server_retry_at(PkiServer *server);

/* In seconds. */
int64_t pki_uptime(void);
int64_t pki_retry_delay(unsigned failures);
