/* Whether the certificates of a chain are revoked now: by CRL files, then OCSP, then CRL distribution points.
 * Once filled, a PkiRevocation may be used from any number of threads. */
#pragma once

#include "pki/revocation/status.h"
#include "pki/revocation/validation_data.h"
#include "pki/store/store.h"

typedef struct PkiRevocation PkiRevocation;

/* Unless `hard`, a certificate whose status is unknown is accepted, with a warning (base/warning.h). */
PkiRevocation *pki_revocation_new(bool hard);
/* Ends the background refresh, and waits for it. */
void pki_revocation_free(PkiRevocation *revocation);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiRevocation, pki_revocation_free)

/* Takes a reference. */
void pki_revocation_add_crl(PkiRevocation *revocation, X509_CRL *crl);
/* Before the first check: takes what the store has kept, and if it `writable`, keeps there what it fetches.
 * While the store cannot be read, a status that cannot be fetched either never passes. The store is borrowed.
 */
void pki_revocation_use_store(PkiRevocation *revocation, PkiStore *store, bool writable);
/* Before the first check: the only servers that are asked for ldap: distribution points. Of PkiDirectory,
 * borrowed. */
void pki_revocation_use_directories(PkiRevocation *revocation, const GPtrArray *directories);
/* From then on nothing is fetched, and a missing status passes in silence. */
void pki_revocation_stay_offline(PkiRevocation *revocation);

/* `chain` must have been validated up to an anchor, as its URLs are fetched. Fails with ERROR_REVOKED or
 * ERROR_NO_STATUS, and a predicate about the certificate at `*depth`. `pinned` excuses what soft does. See
 * also batch.h. */
MUST_USE bool pki_revocation_check(PkiRevocation *revocation, const STACK_OF(X509) *chain, bool pinned,
                                   int *depth, GError **error);

/* Adds what the files and, unless `cert` has expired, the servers have on a certificate of a validated chain.
 * With `fresh`, a responder is asked anew. What goes wrong is appended to `reasons`. */
void pki_revocation_gather(PkiRevocation *revocation, X509 *cert, X509 *issuer, bool fresh,
                           PkiValidationData *validation_data, GString *reasons);

/* Leaves out what no message has asked for since its fetch, once that is due: it is left to lapse. The
 * visitor runs under a lock, and nothing waits for the network. */
void pki_revocation_visit(PkiRevocation *revocation, PkiRevocationVisitor *visitor, void *data);
