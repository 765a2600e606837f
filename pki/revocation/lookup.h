/* The asking about one certificate: CRL files, then OCSP, then distribution points, each CRL with its delta
 * CRL. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/cache.h"

/* Where status comes from. */
typedef struct {
    GPtrArray *files; /* of PkiVerifiedCrl */
    PkiCache *cache;
    const GPtrArray *directories; /* of PkiDirectory; may be NULL */
    bool offline;                 /* the files alone count */
} PkiSources;

typedef struct {
    X509 *cert, *issuer;
    GString *reasons;      /* takes what goes wrong */
    PkiEvidence *evidence; /* optional: takes what the status rests on */
    bool fresh;            /* responders are asked anew, whatever the files say; needs `evidence` */
    PkiHaste haste;

    /* What has come of it. */
    bool postponed;    /* by PKI_POSTPONE, as a server has to be asked: the status means nothing */
    bool store_failed; /* the store may hold a revocation */
    bool crowded_out;  /* a server could not be given its chance */
} PkiInquiry;

PkiStatus pki_inquire(const PkiSources *sources, PkiInquiry *inquiry);
