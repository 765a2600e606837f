/* A CRL or an OCSP answer from elsewhere, once it is checked. Private to pki/revocation/. */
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

/* Starts as {0}. */
typedef struct {
    PkiVerifiedCrl *crl; /* of a distribution point */
    GBytes *response;    /* of a responder, */
    PkiStatus status;    /* and what it says */
    PkiPeriod period;
    bool restored; /* from before a restart or a reload: it can show a certificate revoked, but not good */
    /* A CRL that `crl` has replaced, and that may show revocations which it does not: one that was issued
     * later, or the last delta CRL before they moved on to another complete CRL. May be NULL. */
    PkiVerifiedCrl *previous_crl;
} PkiAnswer;

/* Whether we can ask at its URL. */
bool pki_query_has_server(const PkiQuery *query);
/* The same for all questions with the same answer, on every gateway. */
char *pki_query_key(const PkiQuery *query);
/* What the server has, unchecked. *reached tells a server that refuses from one that is down. */
GBytes *pki_query_fetch(const PkiQuery *query, long seconds, const atomic_bool *cancelled, bool *reached,
                        GError **error);

/* Checks that it is the issuer's, and leaves the dates to the caller. */
MUST_USE bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query, GError **error);
/* The same for one that was stored: a revocation outlives the certificate of its responder. */
MUST_USE bool pki_answer_read_stored(PkiAnswer *answer, GBytes *bytes, const PkiQuery *query);
PkiAnswer pki_answer_copy(const PkiAnswer *answer);
/* By a copy of another answer to the same question. A CRL that still matters stays as `previous_crl`. */
void pki_answer_replace(PkiAnswer *answer, const PkiAnswer *other);
void pki_answer_clear(PkiAnswer *answer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiAnswer, pki_answer_clear)

/* For two answers to one question. An empty one precedes all others. */
bool pki_answer_is_older(const PkiAnswer *answer, const PkiAnswer *other);
