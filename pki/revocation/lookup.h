/* The asking about one certificate: CRL files, then OCSP, then distribution points, each CRL with its delta
 * CRL. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/cache.h"
#include "pki/revocation/validation_data.h"

/* Where status comes from. */
typedef struct {
    GPtrArray *files; /* of PkiVerifiedCrl */
    PkiCache *cache;
    const GPtrArray *directories; /* of PkiDirectory; may be NULL */
    bool offline;                 /* the files alone count */
} PkiStatusSources;

typedef struct {
    X509 *cert, *issuer;
    GString *reasons;                   /* takes what goes wrong */
    PkiValidationData *validation_data; /* optional: takes what the status rests on */
    bool fresh; /* responders are asked anew, whatever the files say; needs `validation_data` */
    PkiWaitMode wait_mode;

    /* What has come of it. */
    bool postponed;     /* by PKI_POSTPONE, as a server has to be asked: the status means nothing */
    bool store_failed;  /* the store may hold a revocation */
    bool limit_reached; /* a server could not be given its chance */
} PkiLookup;

PkiStatus pki_lookup_status(const PkiStatusSources *sources, PkiLookup *lookup);
