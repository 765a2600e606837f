/* Functions on the tables `certificates` and `correspondents` that several transactions use. Private to
 * pki/store/. */
#pragma once

#include "pki/db/sql.h"
#include "pki/store/store.h"

/* A query must select these columns first, if its rows are passed to pki_certificates_read(). */
#define PKI_CERTIFICATE_COLUMNS "address, learned_in, der, issuers"

/* A column can hold several certificates in DER, one after the other. `certs` may be NULL. */
GBytes *pki_certificates_join(const GPtrArray *certs);
/* Appends the certificates of such a column. Returns false if it is damaged. */
MUST_USE bool pki_certificates_split(const PkiValue *value, GPtrArray *certs);
/* Appends the row to `stored`, an array of PkiStored. Fails if the row is damaged. */
MUST_USE bool pki_certificates_read(const PkiStore *store, const PkiValue *row, GPtrArray *stored,
                                    GError **error);
/* Inserts or updates a certificate. If `profile` is NULL the certificate is imported, otherwise it is
 * learned. An imported certificate stays imported when it is learned again. */
MUST_USE bool pki_certificates_put(PkiSession *session, const char *address, const char *profile, X509 *cert,
                                   const GPtrArray *issuers, GError **error);
/* Stores a certificate that the administrator has chosen. `approval` is as in the table `imports`. NULL
 * leaves an earlier approval in place. */
MUST_USE bool pki_certificates_import(PkiSession *session, const char *address, X509 *cert,
                                      const GPtrArray *issuers, const char *approval, GError **error);
/* Sets *up_to_date if storing the correspondent's certificate would change nothing in the table. */
MUST_USE bool pki_certificates_is_up_to_date(PkiSession *session, const PkiCorrespondent *correspondent,
                                             bool *up_to_date, GError **error);

/* Stores what was learned. *accepted is false, and nothing changes, if the store has data from a message that
 * was signed later. */
MUST_USE bool pki_correspondents_put(PkiSession *session, const PkiCorrespondent *correspondent,
                                     bool *accepted, GError **error);
