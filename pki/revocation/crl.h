/* A CRL that is verified once for each issuer, and then only searched (RFC 5280 6.3). It may be used from any
 * number of threads. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/status.h"

typedef struct PkiVerifiedCrl PkiVerifiedCrl;

/* Takes a reference. */
PkiVerifiedCrl *pki_verified_crl_new(X509_CRL *x509);
/* DER or PEM. */
PkiVerifiedCrl *pki_verified_crl_parse(const uint8_t *der, size_t size, GError **error);
PkiVerifiedCrl *pki_verified_crl_ref(PkiVerifiedCrl *crl);
void pki_verified_crl_unref(PkiVerifiedCrl *crl);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiVerifiedCrl, pki_verified_crl_unref)

X509_CRL *pki_verified_crl_x509(const PkiVerifiedCrl *crl);
/* As DER. */
GBytes *pki_verified_crl_encode(const PkiVerifiedCrl *crl);
PkiPeriod pki_verified_crl_period(const PkiVerifiedCrl *crl);
bool pki_verified_crl_names_issuer(const PkiVerifiedCrl *crl, X509 *issuer);
/* Whether `issuer` has signed it, and we understand it. */
MUST_USE bool pki_verified_crl_check(PkiVerifiedCrl *crl, X509 *issuer, GError **error);
/* Includes pki_verified_crl_check(), and leaves the dates to the caller. */
MUST_USE bool pki_verified_crl_statement(PkiVerifiedCrl *crl, X509 *cert, X509 *issuer,
                                         PkiStatement *statement, GError **error);

bool pki_verified_crl_is_delta(const PkiVerifiedCrl *crl);
/* The next three are for CRLs of one issuer, and hold only within one scope. This goes by their numbers. */
bool pki_verified_crl_is_newer(const PkiVerifiedCrl *later, const PkiVerifiedCrl *earlier);
/* Whether both are delta CRLs, and the first builds on a later complete CRL. */
bool pki_verified_crl_has_newer_base(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *earlier);
/* RFC 5280 5.2.4 (b) and (c): whether `complete` has all that `delta` leaves out. */
bool pki_verified_crl_applies_to(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *complete);
/* Whether it takes the certificate off the CRL that it builds on. */
bool pki_verified_crl_removes(const PkiVerifiedCrl *delta, X509 *cert);
