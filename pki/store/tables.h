/* The steps that the store's transactions share. Private to pki/store/. */
#pragma once

#include "pki/db/sql.h"
#include "pki/store/store.h"

/* A row of `certificates` starts with these, for pki_certificates_read(). */
#define PKI_CERTIFICATE_COLUMNS "address, learned_in, der, issuers"

/* Adds the row's PkiStored to an array of them, or fails if it is damaged. */
MUST_USE bool pki_certificates_read(const PkiStore *store, const PkiValue *row, GPtrArray *stored,
                                    GError **error);
/* With no profile it is imported. Learning never demotes an imported certificate. */
MUST_USE bool pki_certificates_put(PkiSession *session, const char *address, const char *profile, X509 *cert,
                                   const GPtrArray *issuers, GError **error);
/* Whether replacing the learned certificate by the lesson's would leave all as it is. */
MUST_USE bool pki_certificates_is_up_to_date(PkiSession *session, const PkiCorrespondent *correspondent,
                                             bool *up_to_date, GError **error);

/* *taken is false if a later message has taught already. */
MUST_USE bool pki_correspondents_put(PkiSession *session, const PkiCorrespondent *correspondent,
                                     bool *accepted, GError **error);
