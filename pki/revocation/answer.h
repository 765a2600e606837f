/* A CRL or an OCSP answer from elsewhere, once it is checked. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/crl.h"
#include "pki/revocation/evidence.h"

#include <stdatomic.h>

typedef enum {
    PKI_ASK_OCSP,
    PKI_ASK_CRL,
    PKI_ASK_DELTA_CRL,
} PkiAsking;

typedef struct {
    const char *url;
    PkiAsking kind;
    X509 *cert, *issuer;
    const GPtrArray *directories; /* of PkiDirectory, for an ldap: URL; may be NULL */
} PkiQuestion;

/* Starts as {0}. */
typedef struct {
    PkiVerifiedCrl *list; /* of a distribution point */
    GBytes *response;     /* of a responder, */
    PkiStatus status;     /* and what it says */
    PkiPeriod period;
    bool recalled; /* from before a restart or a reload: it can show a certificate revoked, but not good */
    /* A CRL that `list` has replaced, and that may show revocations which it does not: one that was issued
     * later, or the last delta CRL before they moved on to another complete CRL. May be NULL. */
    PkiVerifiedCrl *former;
} PkiAnswer;

/* Whether we can ask at its URL. */
bool pki_question_has_server(const PkiQuestion *question);
/* The same for all questions with the same answer, on every gateway. */
char *pki_question_key(const PkiQuestion *question);
/* What the server has, unchecked. *reached tells a server that refuses from one that is down. */
GBytes *pki_question_fetch(const PkiQuestion *question, long seconds, const atomic_bool *cancelled,
                           bool *reached, GError **error);

/* Checks that it is the issuer's, and leaves the dates to the caller. */
MUST_USE bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error);
/* The same for one that was stored: a revocation outlives the certificate of its responder. */
MUST_USE bool pki_answer_read_stored(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question);
PkiAnswer pki_answer_copy(const PkiAnswer *answer);
/* By a copy of another answer to the same question. A CRL that still matters stays as `former`. */
void pki_answer_replace(PkiAnswer *answer, const PkiAnswer *other);
void pki_answer_clear(PkiAnswer *answer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiAnswer, pki_answer_clear)

/* For two answers to one question. An empty one precedes all others. */
bool pki_answer_precedes(const PkiAnswer *answer, const PkiAnswer *other);
