/* Finds the revocation status of one certificate. It tries the CRL files, then OCSP, then the CRL
 * distribution points, and applies delta CRLs to each complete CRL. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/cache.h"
#include "pki/revocation/validation_data.h"

/* Where status comes from. */
typedef struct {
    GPtrArray *files; /* of PkiVerifiedCrl */
    PkiCache *cache;
    const GPtrArray *directories; /* of PkiDirectory; may be NULL */
    bool offline;                 /* use only the files and the store, and fetch nothing */
} PkiStatusSources;

typedef struct {
    X509 *cert, *issuer;
    GString *reasons;                   /* each failure is appended to this */
    PkiValidationData *validation_data; /* optional: receives the CRLs and OCSP answers used */
    /* Fetch a new OCSP answer, even if the CRL files give a status. This needs `validation_data`. */
    bool fresh;
    PkiWaitMode wait_mode;

    /* Set by pki_lookup_status(). */
    bool postponed;     /* PKI_POSTPONE kept it from asking a server, so ignore the status */
    bool store_failed;  /* the store could not be read, and it may hold a revocation */
    bool limit_reached; /* one of our own limits kept a server from answering */
} PkiLookup;

PkiStatus pki_lookup_status(const PkiStatusSources *sources, PkiLookup *lookup);
