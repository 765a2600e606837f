/* A CRL that is verified once for each issuer, and then only searched (RFC 5280 6.3). It may be used from any
 * number of threads. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/status.h"

typedef struct PkiList PkiList;

/* Takes a reference. */
PkiList *pki_list_new(X509_CRL *crl);
/* DER or PEM. */
PkiList *pki_list_parse(const uint8_t *der, size_t size, GError **error);
PkiList *pki_list_ref(PkiList *list);
void pki_list_unref(PkiList *list);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiList, pki_list_unref)

X509_CRL *pki_list_crl(const PkiList *list);
/* As DER. */
GBytes *pki_list_encode(const PkiList *list);
PkiPeriod pki_list_period(const PkiList *list);
bool pki_list_names_issuer(const PkiList *list, X509 *issuer);
/* Whether `issuer` has signed it, and we understand it. */
MUST_USE bool pki_list_check(PkiList *list, X509 *issuer, GError **error);
/* Includes pki_list_check(), and leaves the dates to the caller. */
MUST_USE bool pki_list_statement(PkiList *list, X509 *cert, X509 *issuer, PkiStatement *statement,
                                 GError **error);

bool pki_list_is_delta(const PkiList *list);
/* The next three are for CRLs of one issuer, and hold only within one scope. This goes by their numbers. */
bool pki_list_follows(const PkiList *later, const PkiList *earlier);
/* Whether both are delta CRLs, and the first builds on a later complete CRL. */
bool pki_list_moves_on(const PkiList *delta, const PkiList *earlier);
/* RFC 5280 5.2.4 (b) and (c): whether `complete` has all that `delta` leaves out. */
bool pki_list_builds_on(const PkiList *delta, const PkiList *complete);
/* Whether it takes the certificate off the CRL that it builds on. */
bool pki_list_releases(const PkiList *delta, X509 *cert);
