/* A CRL or an OCSP answer from elsewhere, once it is checked. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/evidence.h"
#include "pki/revocation/list.h"

#include <stdatomic.h>

typedef struct {
    const char *url;
    bool ocsp; /* or else a distribution point */
    X509 *cert, *issuer;
} PkiQuestion;

/* Starts as {0}. */
typedef struct {
    PkiList *list;    /* of a distribution point */
    GBytes *response; /* of a responder, */
    PkiStatus status; /* and what it says */
    PkiPeriod period;
} PkiAnswer;

/* The same for all questions with the same answer, on every gateway. */
char *pki_question_key(const PkiQuestion *question);
/* What the server has, unchecked. *reached tells a server that refuses from one that is down. */
GBytes *pki_question_fetch(const PkiQuestion *question, long seconds, const atomic_bool *cancelled,
                           bool *reached, GError **error);

/* Checks that it is the issuer's, and leaves the dates to the caller. */
MUST_USE bool pki_answer_read(PkiAnswer *answer, GBytes *bytes, const PkiQuestion *question, GError **error);
void pki_answer_clear(PkiAnswer *answer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiAnswer, pki_answer_clear)

/* What it is worth today. An empty one gives PKI_STATUS_UNKNOWN without an error. */
PkiStatus pki_answer_status(const PkiAnswer *answer, const PkiQuestion *question, GError **error);
void pki_answer_show(const PkiAnswer *answer, PkiEvidence *evidence);
