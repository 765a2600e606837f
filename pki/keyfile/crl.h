/* Reads certificate revocation lists (CRLs) from files, in the same forms as pki/keyfile/bundle_read.h reads
 * certificates. Also tells the kinds of CRL apart. */
#pragma once

#include "pki/cert/cert.h"

/* An empty array that owns the X509_CRLs put into it. */
GPtrArray *pki_crls_new(void);
/* Appends the file's CRLs. It must have at least one. Every error starts with the path. */
MUST_USE bool pki_crls_read(GPtrArray *crls, const char *path, GError **error);
/* The same for every file in a folder and below it, except hidden ones. */
MUST_USE bool pki_crls_read_folder(GPtrArray *crls, const char *folder, GError **error);

/* What X509_CRL_get0_by_cert() finds. */
enum {
    PKI_CRL_LISTED = 1,  /* for any other reason, known or not */
    PKI_CRL_REMOVED = 2, /* with the reason removeFromCRL */
};

bool pki_crl_is_delta(const X509_CRL *crl);
/* Whether both have the same issuingDistributionPoint, or none. */
bool pki_crls_have_same_scope(const X509_CRL *crl, const X509_CRL *other);
