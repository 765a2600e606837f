/* Keeping answers in the store: for other gateways if it is shared, and else so that a revocation outlasts a
 * restart. What comes from there is checked like what comes from the network. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/answer.h"
#include "pki/store/store.h"

typedef struct {
    PkiStore *store; /* may be NULL */
    bool writable;   /* or else only takes */
} PkiAnswerStore;

/* What is known of the store's row for one question. Starts as {0}. */
typedef struct {
    int64_t issued_at, fetched_at;
    bool invalid; /* it is not what it claims to be */
} PkiSeenRow;

/* Leaves *answer empty unless the store has a genuine one that is new since the sighting. */
MUST_USE bool pki_answer_store_load(const PkiAnswerStore *answer_store, const PkiQuery *query,
                                    PkiSeenRow *seen_row, PkiAnswer *answer, GError **error);
/* `answer` is what `bytes` say. A failure is logged. `load_error` is that of the last
 * pki_answer_store_load(), if any, and spares a second wait. */
void pki_answer_store_save(const PkiAnswerStore *answer_store, const PkiQuery *query,
                           const PkiSeenRow *seen_row, GBytes *bytes, const PkiAnswer *answer,
                           const GError *load_error);
