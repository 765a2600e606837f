/* What we use of libpq. Private to pki/db/. */
#pragma once

#include "base/library.h"

#include <libpq-fe.h>

/* clang-format off */
#define PKI_PQ_FUNCTIONS(F)                                                                                  \
    F(PQ, clear) F(PQ, connectPoll) F(PQ, connectStartParams) F(PQ, connectionNeedsPassword)                 \
    F(PQ, conninfoFree) F(PQ, conninfoParse) F(PQ, consumeInput) F(PQ, errorMessage) F(PQ, finish)           \
    F(PQ, flush) F(PQ, freemem) F(PQ, ftype) F(PQ, getResult) F(PQ, getisnull) F(PQ, getlength)              \
    F(PQ, getvalue) F(PQ, isBusy) F(PQ, nfields) F(PQ, resultErrorField) F(PQ, resultStatus)                 \
    F(PQ, sendQueryParams) F(PQ, setNoticeProcessor) F(PQ, setSingleRowMode) F(PQ, setnonblocking)           \
    F(PQ, socket) F(PQ, status)
/* clang-format on */

typedef struct {
    PKI_PQ_FUNCTIONS(LIBRARY_MEMBER)
} PkiPq;

/* Valid once pki_pq_load() has succeeded. */
extern PkiPq pki_pq;
MUST_USE bool pki_pq_load(GError **error);

/* One of libpq's messages on one line. */
char *pki_pq_tidy(const char *message);
