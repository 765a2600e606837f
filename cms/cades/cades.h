/* Long-term signatures: CAdES (RFC 5126), and the Ukrainian order 1236/5/453. Clause numbers in this folder
 * refer to that order. This header has the options and results of signing and verifying. */
#pragma once

#include "cms/profile/cades_level.h"
#include "pki/trust/trust.h"

typedef struct {
    const char *oid;  /* NULL if there is no policy */
    const char *uri;  /* optional, ASCII */
    GBytes *document; /* optional: what the policy's hash covers */
} CmsCadesPolicy;

/* Options for signing. A profile may require a higher level. */
typedef struct {
    CmsCadesLevel level;
    CmsCadesPolicy policy;        /* needed for EPES, and optional above it */
    const char *authority;        /* from T on: the HTTP(S) URL of a time-stamp authority */
    const char *authority_digest; /* optional: for an authority that does not know the signer's digest */
    /* From T on: validates the authority; from C on, also validates the signer and finds its revocation
     * status. */
    const PkiTrust *trust;
    const char *address; /* see PkiCheck */
    int64_t grace; /* when raising: the status must be at least this many seconds newer than the time-stamp */
} CmsCadesOptions;

/* What a verifier requires. {0} requires nothing. */
typedef struct {
    CmsCadesLevel level;
    CmsCadesPolicy policy; /* a signature that names it must have its document's hash */
    bool only_this_policy;
    int64_t grace; /* seconds after a time-stamp in which a revocation may still be unpublished (2.5.1) */
} CmsCadesDemand;

/* Section III. */
typedef enum {
    CMS_VALID,
    CMS_INVALID,
    CMS_UNDECIDED, /* a certificate, a status or a proof of time is missing, or the grace period is running */
} CmsOutcome;

/* The result of verifying. The object's arena owns the strings, which are untrusted input. */
typedef struct {
    CmsOutcome outcome;
    /* If chains are checked, T and above need a trusted time-stamp. If not, the attributes that are present
     * decide. */
    CmsCadesLevel level;
    const char *policy, *policy_uri, *policy_notice; /* each may be NULL */
    int64_t stamped_at;         /* the earliest signature time-stamp, trusted or not; 0 if there is none */
    int64_t proven_at;          /* the earliest trusted one; 0 if there is none */
    int64_t content_stamped_at; /* trusted or not; 0 if there is none */
} CmsCadesReport;
