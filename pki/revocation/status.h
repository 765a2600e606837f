/* The revocation status that a CRL or an OCSP answer gives for one certificate, and the period in which that
 * status is valid. */
#pragma once

#include "pki/cert/cert.h"

typedef enum {
    PKI_STATUS_UNKNOWN,
    PKI_STATUS_GOOD,
    PKI_STATUS_HELD, /* on hold: it counts as revoked only while the statement is current */
    PKI_STATUS_REVOKED,
} PkiStatus;

/* thisUpdate and nextUpdate, as Unix times. */
typedef struct {
    int64_t from, until;
} PkiPeriod;

typedef struct {
    PkiStatus status; /* not PKI_STATUS_UNKNOWN */
    PkiPeriod period;
    int64_t since; /* when the revocation or hold took effect */
} PkiStatement;

/* Marks the statement as revoked or on hold, since the earlier of the two dates. `invalid_from` is the
 * invalidityDate of RFC 5280 5.3.2. It may be NULL, and this function frees it. */
void pki_statement_revoke(PkiStatement *statement, bool hold, const ASN1_TIME *date, ASN1_TIME *invalid_from);

/* Without a nextUpdate, the period lasts `lifetime` seconds. A date that cannot be parsed gives a period that
 * ended long ago. */
PkiPeriod pki_period(const ASN1_TIME *this_update, const ASN1_TIME *next_update, int64_t lifetime);
/* Checks that the period includes the present time, with a tolerance for clock skew. */
MUST_USE bool pki_period_check(PkiPeriod period, GError **error);
/* The status that a statement gives now. Outside its period that is PKI_STATUS_UNKNOWN, except for a
 * revocation, which is final. The error is set if and only if the result is PKI_STATUS_UNKNOWN. `stated` must
 * not be PKI_STATUS_UNKNOWN. */
PkiStatus pki_status_now(PkiStatus stated, PkiPeriod period, GError **error);

/* Describes a CRL or an OCSP answer that is in use, for the metrics. */
typedef struct {
    bool fetched; /* false for a CRL file */
    bool ocsp;
    const X509_NAME *issuer;
    int64_t this_update, next_update; /* without a nextUpdate, the end of its default lifetime */
} PkiRevocationItem;

typedef void PkiRevocationVisitor(const PkiRevocationItem *datum, void *data);
