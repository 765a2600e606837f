/* Where a certificate or a CRL says that revocation status is. Private to pki/revocation/. */
#pragma once

#include "pki/cert/cert.h"

/* The names in an extension of distribution points, which may be NULL and is freed, at which the issuer
 * itself lists all revocations. */
GENERAL_NAMES *pki_location_points(CRL_DIST_POINTS *points);
GENERAL_NAMES *pki_location_responders(X509 *cert);

/* The URL as a client needs it, or NULL if the name is none. */
char *pki_location_url(const GENERAL_NAME *name);
bool pki_location_equal(GENERAL_NAME *first, GENERAL_NAME *second);
