/* The CRLs at hand for one certificate, and what they say together: a complete CRL is brought up to date by
 * its newest delta CRL (RFC 5280 5.2.4, 6.3.3). One thread uses one set. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/crl.h"
#include "pki/revocation/evidence.h"

typedef struct PkiListSet PkiListSet;

/* Borrows both. */
PkiListSet *pki_list_set_new(X509 *cert, X509 *issuer);
void pki_list_set_free(PkiListSet *set);

/* Takes a reference. `source` names it among the reasons, which leave it out if that is NULL. One that is
 * `recalled` can show the certificate revoked, but not good. */
void pki_list_set_add(PkiListSet *set, PkiList *list, const char *source, bool recalled);

PkiStatus pki_list_set_status(const PkiListSet *set);
/* Appends why each CRL gives no status. */
void pki_list_set_explain(const PkiListSet *set, GString *reasons);
/* Adds the CRLs, but if they give no status, not those that would seem to on their own. */
void pki_list_set_show(const PkiListSet *set, PkiEvidence *evidence);

bool pki_list_set_has_complete(const PkiListSet *set);
/* Whether a delta CRL that is not here could change the status. */
bool pki_list_set_lacks_delta(const PkiListSet *set);
/* Where the certificate and the complete CRLs say that delta CRLs are. */
GENERAL_NAMES *pki_list_set_delta_points(const PkiListSet *set);
/* A current delta CRL that builds on a later complete CRL than `list`, or NULL. */
const PkiList *pki_list_set_outdating(const PkiListSet *set, const PkiList *list);

/* Appends "source: cause" to a list of reasons, unless `cause` is NULL. */
void pki_reasons_add(GString *reasons, const char *source, const GError *cause);
