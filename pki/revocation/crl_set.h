/* Combines all CRLs that are available for one certificate into one status. A complete CRL is brought up to
 * date by its newest delta CRL (RFC 5280 5.2.4, 6.3.3). A set is not thread-safe. Private to
 * pki/revocation/. */
#pragma once

#include "pki/revocation/crl.h"
#include "pki/revocation/validation_data.h"

typedef struct PkiCrlSet PkiCrlSet;

/* Borrows both certificates. */
PkiCrlSet *pki_crl_set_new(X509 *cert, X509 *issuer);
void pki_crl_set_free(PkiCrlSet *set);

/* Takes a reference to the CRL. `source` is its name in the text of pki_crl_set_explain(), which leaves the
 * CRL out if `source` is NULL. A `restored` CRL can show that the certificate is revoked, but not that it is
 * good. */
void pki_crl_set_add(PkiCrlSet *set, PkiVerifiedCrl *crl, const char *source, bool restored);

PkiStatus pki_crl_set_status(const PkiCrlSet *set);
/* For each CRL that gives no status, appends the reason. */
void pki_crl_set_explain(const PkiCrlSet *set, GString *reasons);
/* Adds the CRLs to `validation_data`. If the set gives no status, it leaves out the CRLs that would wrongly
 * give one when they are read alone: restored CRLs, and CRLs that need a delta CRL. */
void pki_crl_set_export(const PkiCrlSet *set, PkiValidationData *validation_data);

bool pki_crl_set_has_complete(const PkiCrlSet *set);
/* Whether a delta CRL that is not yet in the set could change the status. */
bool pki_crl_set_needs_delta(const PkiCrlSet *set);
/* The locations of delta CRLs, from the freshestCRL extensions of the certificate and of the complete
 * CRLs. */
GENERAL_NAMES *pki_crl_set_delta_points(const PkiCrlSet *set);
/* Returns a current delta CRL of the set that is based on a newer complete CRL than `crl`, or NULL. */
const PkiVerifiedCrl *pki_crl_set_delta_with_newer_base(const PkiCrlSet *set, const PkiVerifiedCrl *crl);

/* Appends "source: cause" to a list of reasons, unless `cause` is NULL. */
void pki_reasons_add(GString *reasons, const char *source, const GError *cause);
