/* Goes through all correspondents' certificates without parsing them, to find the few that need a closer
 * look. It reads a few hundred rows at a time, so that look-ups for mail can run in between. */
#pragma once

#include "pki/store/store.h"

typedef struct {
    const char *address;
    PkiOrigin origin;
    bool has_import;   /* this or another certificate of the address is imported */
    bool in_use;       /* the address has an import, or has had encrypted mail */
    int64_t not_after; /* 0 unless it is in use */
} PkiSurveyed;

/* It must not use the store. */
typedef void PkiSurveyVisitor(const PkiSurveyed *surveyed, void *data);
/* In the order of the addresses. */
MUST_USE bool pki_store_survey(PkiStore *store, PkiSurveyVisitor *visitor, void *data, GError **error);
