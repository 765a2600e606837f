/* What writing and checking references share. */
#pragma once

#include "cms/cades/references.h"

/* The fields of an OcspIdentifier, encoded. */
typedef struct {
    AsnBytes responder, produced_at;
} CmsAnswerId;

MUST_USE bool cms_answer_id_of(AsnBytes basic_response, AsnArena *arena, CmsAnswerId *id, GError **error);
/* The OCSPResponse around a BasicOCSPResponse. ETSI and UAPKI hash this form. */
CmsDigested cms_answer_whole(AsnBytes basic_response, AsnArena *arena);
