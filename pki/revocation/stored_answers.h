/* Saves fetched answers in the store, and loads them again. In a shared store, other gateways can use them.
 * In a local store, they let a revocation survive a restart. An answer from the store is verified like one
 * from the network. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/answer.h"
#include "pki/store/store.h"

typedef struct {
    PkiStore *store; /* may be NULL */
    bool writable;   /* if false, answers are only loaded */
} PkiAnswerStore;

/* What we last read from the store's row for one query. Initialise it to {0}. */
typedef struct {
    int64_t issued_at, fetched_at;
    bool invalid; /* the row's answer failed verification, or its dates are wrong */
} PkiSeenRow;

/* Loads the store's answer, and updates *seen_row. *answer stays empty if the store has no answer, if the row
 * has not changed since `seen_row`, or if the row is invalid. */
MUST_USE bool pki_answer_store_load(const PkiAnswerStore *answer_store, const PkiQuery *query,
                                    PkiSeenRow *seen_row, PkiAnswer *answer, GError **error);
/* Saves `bytes`, whose parsed form is `answer`. A failure is only logged. `load_error` is the error of the
 * last pki_answer_store_load(), or NULL. If it is set, the store is not tried, which avoids a second
 * time-out. */
void pki_answer_store_save(const PkiAnswerStore *answer_store, const PkiQuery *query,
                           const PkiSeenRow *seen_row, GBytes *bytes, const PkiAnswer *answer,
                           const GError *load_error);
