/* The CRLs at hand for one certificate, and what they say together: a complete CRL is brought up to date by
 * its newest delta CRL (RFC 5280 5.2.4, 6.3.3). One thread uses one set. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/crl.h"
#include "pki/revocation/validation_data.h"

typedef struct PkiCrlSet PkiCrlSet;

/* Borrows both. */
PkiCrlSet *pki_crl_set_new(X509 *cert, X509 *issuer);
void pki_crl_set_free(PkiCrlSet *set);

/* Takes a reference. `source` names it among the reasons, which leave it out if that is NULL. One that is
 * `restored` can show the certificate revoked, but not good. */
void pki_crl_set_add(PkiCrlSet *set, PkiVerifiedCrl *crl, const char *source, bool restored);

PkiStatus pki_crl_set_status(const PkiCrlSet *set);
/* Appends why each CRL gives no status. */
void pki_crl_set_explain(const PkiCrlSet *set, GString *reasons);
/* Adds the CRLs, but if they give no status, not those that would seem to on their own. */
void pki_crl_set_export(const PkiCrlSet *set, PkiValidationData *validation_data);

bool pki_crl_set_has_complete(const PkiCrlSet *set);
/* Whether a delta CRL that is not here could change the status. */
bool pki_crl_set_needs_delta(const PkiCrlSet *set);
/* Where the certificate and the complete CRLs say that delta CRLs are. */
GENERAL_NAMES *pki_crl_set_delta_points(const PkiCrlSet *set);
/* A current delta CRL that builds on a later complete CRL than `crl`, or NULL. */
const PkiVerifiedCrl *pki_crl_set_delta_with_newer_base(const PkiCrlSet *set, const PkiVerifiedCrl *crl);

/* Appends "source: cause" to a list of reasons, unless `cause` is NULL. */
void pki_reasons_add(GString *reasons, const char *source, const GError *cause);
