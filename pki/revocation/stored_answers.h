/* Keeping answers in the store: for other gateways if it is shared, and else so that a revocation outlasts a
 * restart. What comes from there is checked like what comes from the network. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/answer.h"
#include "pki/revocation/revocation.h"

typedef struct {
    PkiStore *store; /* may be NULL */
    bool gives;      /* or else only takes */
} PkiSharing;

/* What is known of the store's row for one question. Starts as {0}. */
typedef struct {
    int64_t issued_at, fetched_at;
    bool refuted; /* it is not what it claims to be */
} PkiSighting;

/* Leaves *answer empty unless the store has a genuine one that is new since the sighting. */
MUST_USE bool pki_shared_take(const PkiSharing *sharing, const PkiQuestion *question, PkiSighting *sighting,
                              PkiAnswer *answer, GError **error);
/* `answer` is what `bytes` say. A failure is logged. `trouble` is that of the last pki_shared_take(), if any,
 * and spares a second wait. */
void pki_shared_give(const PkiSharing *sharing, const PkiQuestion *question, const PkiSighting *sighting,
                     GBytes *bytes, const PkiAnswer *answer, const GError *trouble);
