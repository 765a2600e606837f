/* A parsed CRL (RFC 5280 6.3). Its signature is verified only once for each issuer certificate, so that later
 * checks only search it for a serial number. Any number of threads may use it at the same time. Private to
 * pki/revocation/. */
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
/* Returns the CRL in DER. */
GBytes *pki_verified_crl_encode(const PkiVerifiedCrl *crl);
PkiPeriod pki_verified_crl_period(const PkiVerifiedCrl *crl);
bool pki_verified_crl_names_issuer(const PkiVerifiedCrl *crl, X509 *issuer);
/* Checks that `issuer` has signed the CRL and may sign CRLs, and that we understand all its critical
 * extensions. */
MUST_USE bool pki_verified_crl_check(PkiVerifiedCrl *crl, X509 *issuer, GError **error);
/* What the CRL says about `cert`. This includes pki_verified_crl_check(). The caller must check the dates. */
MUST_USE bool pki_verified_crl_statement(PkiVerifiedCrl *crl, X509 *cert, X509 *issuer,
                                         PkiStatement *statement, GError **error);

bool pki_verified_crl_is_delta(const PkiVerifiedCrl *crl);
/* The next three functions compare CRLs of one issuer. Their results have a meaning only for CRLs of the same
 * scope.
 *
 * Whether `later` has a higher CRL number than `earlier`. */
bool pki_verified_crl_is_newer(const PkiVerifiedCrl *later, const PkiVerifiedCrl *earlier);
/* Whether both are delta CRLs, and `delta` is based on a newer complete CRL than `earlier` is. */
bool pki_verified_crl_has_newer_base(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *earlier);
/* Whether `delta` can be applied to `complete`: the complete CRL must have every entry that the delta CRL
 * leaves out (RFC 5280 5.2.4 (b) and (c)). */
bool pki_verified_crl_applies_to(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *complete);
/* Whether the delta CRL lists the certificate with the reason removeFromCRL. */
bool pki_verified_crl_removes(const PkiVerifiedCrl *delta, X509 *cert);
