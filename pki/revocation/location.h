/* Reads from a certificate or a CRL where revocation status can be fetched: CRL distribution points and OCSP
 * responders. Also reads where the issuer's certificate is. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

/* The names of those distribution points at which the issuer itself lists all revocations. Points for only
 * some reasons, or of another CRL issuer, are left out. Frees `points`, which may be NULL. */
GENERAL_NAMES *pki_location_points(CRL_DIST_POINTS *points);
GENERAL_NAMES *pki_location_responders(X509 *cert);
/* The caIssuers entries (RFC 5280 4.2.2.1). */
GENERAL_NAMES *pki_location_issuers(X509 *cert);

/* Returns the name as an escaped URL that can be fetched, or NULL if the name is not a usable URL. */
char *pki_location_url(const GENERAL_NAME *name);
bool pki_location_equal(GENERAL_NAME *first, GENERAL_NAME *second);
