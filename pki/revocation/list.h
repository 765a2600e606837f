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
PkiPeriod pki_list_period(const PkiList *list);
bool pki_list_names_issuer(const PkiList *list, X509 *issuer);
/* Whether `issuer` has signed it, and we understand it. */
MUST_USE bool pki_list_check(PkiList *list, X509 *issuer, GError **error);
/* Includes pki_list_check(), and leaves the dates to the caller. */
MUST_USE bool pki_list_statement(PkiList *list, X509 *cert, X509 *issuer, PkiStatement *statement,
                                 GError **error);
/* What the statement is worth today. The error is set exactly if the result is PKI_STATUS_UNKNOWN. */
PkiStatus pki_list_status(PkiList *list, X509 *cert, X509 *issuer, GError **error);

/* The names of the distribution points at which the certificate's own issuer lists all revocations. */
GENERAL_NAMES *pki_list_points(X509 *cert);
