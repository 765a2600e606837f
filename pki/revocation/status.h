/* What a CRL or an OCSP answer says of one certificate. Private to pki/revocation/. */
#pragma once

#include "pki/cert/cert.h"

typedef enum {
    PKI_STATUS_UNKNOWN,
    PKI_STATUS_GOOD,
    PKI_STATUS_HELD, /* revoked for as long as the statement is current */
    PKI_STATUS_REVOKED,
} PkiStatus;

/* thisUpdate and nextUpdate, as Unix times. */
typedef struct {
    int64_t from, until;
} PkiPeriod;

typedef struct {
    PkiStatus status; /* not PKI_STATUS_UNKNOWN */
    PkiPeriod period;
    int64_t since; /* of a revocation or hold */
} PkiStatement;

/* Takes over `invalid_from`, the invalidityDate of RFC 5280 5.3.2, which may be NULL. */
void pki_statement_revoke(PkiStatement *statement, bool hold, const ASN1_TIME *date, ASN1_TIME *invalid_from);

/* Without a nextUpdate, the period lasts `lifetime` seconds. A damaged date gives one that is long past. */
PkiPeriod pki_period(const ASN1_TIME *this_update, const ASN1_TIME *next_update, int64_t lifetime);
/* Whether it is current, allowing for clocks that differ. */
MUST_USE bool pki_period_check(PkiPeriod period, GError **error);
/* What a statement is worth today. A revocation is final, so it outlasts the period. The error is set exactly
 * if the result is PKI_STATUS_UNKNOWN, which `stated` must not be. */
PkiStatus pki_status_now(PkiStatus stated, PkiPeriod period, GError **error);

/* A CRL or an OCSP answer that is in use. */
typedef struct {
    bool fetched; /* or else configured */
    bool ocsp;
    const X509_NAME *issuer;
    int64_t this_update, next_update; /* if it states no nextUpdate, when it ceases to count */
} PkiRevocationItem;

typedef void PkiRevocationVisitor(const PkiRevocationItem *datum, void *data);
