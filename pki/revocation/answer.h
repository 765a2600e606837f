/* Queries for revocation status, and their answers. A query names one URL, a certificate and its issuer. An
 * answer is the CRL or the OCSP response from that URL, after its signature was verified. Private to
 * pki/revocation/. */
#pragma once

#include "pki/revocation/crl.h"

#include <stdatomic.h>

typedef enum {
    PKI_QUERY_OCSP,
    PKI_QUERY_CRL,
    PKI_QUERY_DELTA_CRL,
} PkiQueryKind;

typedef struct {
    const char *url;
    PkiQueryKind kind;
    X509 *cert, *issuer;
    const GPtrArray *directories; /* of PkiDirectory, for an ldap: URL; may be NULL */
} PkiQuery;

/* Holds either a CRL or an OCSP response. Initialise it to {0}, which is the empty answer. */
typedef struct {
    PkiVerifiedCrl *crl; /* from a distribution point */
    GBytes *response;    /* from an OCSP responder */
    PkiStatus status;    /* what `response` says */
    PkiPeriod period;
    /* The answer was stored before a restart or a reload. It can show that a certificate is revoked, but not
     * that it is good. */
    bool restored;
    /* A CRL that `crl` has replaced, but that may list revocations which `crl` does not. Either it was issued
     * later than `crl`, or it is the last delta CRL that was based on an older complete CRL. May be NULL. */
    PkiVerifiedCrl *previous_crl;
} PkiAnswer;

/* Whether the query's URL can be used: it is an HTTP URL, or an LDAP URL on a configured directory. */
bool pki_query_has_server(const PkiQuery *query);
/* A key for caching. All queries that have the same answer have the same key, on every gateway. */
char *pki_query_key(const PkiQuery *query);
/* Fetches the answer's bytes, and does not verify them. After a failure, *reached is true if the server
 * answered with a refusal, and false if it seems to be down. */
GBytes *pki_query_fetch(const PkiQuery *query, long seconds, const atomic_bool *cancelled, bool *reached,
                        GError **error);

/* Parses the bytes, and verifies that they come from the query's issuer. The caller must check the dates. */
MUST_USE bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query, GError **error);
/* Like pki_answer_read(), for bytes from the store. It also accepts an OCSP response that says "revoked" if
 * the responder's certificate has expired since. */
MUST_USE bool pki_answer_read_stored(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query);
PkiAnswer pki_answer_copy(const PkiAnswer *answer);
/* Replaces *answer by a copy of `other`, which answers the same query. If the old CRL may list revocations
 * that the new one does not, it is kept as `previous_crl`. */
void pki_answer_replace(PkiAnswer *answer, const PkiAnswer *other);
void pki_answer_clear(PkiAnswer *answer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiAnswer, pki_answer_clear)

/* Compares two answers to the same query. An empty answer is older than all others. */
bool pki_answer_is_older(const PkiAnswer *answer, const PkiAnswer *other);
