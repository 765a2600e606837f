/* Checks whether the certificates of a chain are revoked now. It tries the CRL files, then OCSP, then the CRL
 * distribution points. After it is set up, a PkiRevocation may be used from any number of threads. */
#pragma once

#include "pki/revocation/status.h"
#include "pki/revocation/validation_data.h"
#include "pki/store/store.h"

typedef struct PkiRevocation PkiRevocation;

/* If `hard` is false, a certificate with an unknown status is accepted, with a warning (base/warning.h). */
PkiRevocation *pki_revocation_new(bool hard);
/* One with the same settings, which shares the fetched answers. It has the CRL files only if `with_files`. */
PkiRevocation *pki_revocation_copy(const PkiRevocation *revocation, bool with_files);
/* The last copy stops the refresh thread, and waits until it has ended. */
void pki_revocation_free(PkiRevocation *revocation);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiRevocation, pki_revocation_free)

/* Adds a CRL from a file. Takes a reference. */
void pki_revocation_add_crl(PkiRevocation *revocation, X509_CRL *crl);
/* Uses the answers in the store. If `writable`, fetched answers are also saved there. While the store cannot
 * be read, a certificate whose status cannot be fetched is never accepted. Call this before the first check.
 * The store is borrowed. */
void pki_revocation_use_store(PkiRevocation *revocation, PkiStore *store, bool writable);
/* Sets the only servers that are asked for ldap: distribution points. `directories` is an array of
 * PkiDirectory, and is borrowed. Call this before the first check. */
void pki_revocation_use_directories(PkiRevocation *revocation, const GPtrArray *directories);
/* After this call nothing is fetched. Only the CRL files and the store are used, and an unknown status is
 * accepted without a warning. */
void pki_revocation_stay_offline(PkiRevocation *revocation);

/* What a check does if a certificate's status is unknown. */
typedef enum {
    PKI_UNKNOWN_AS_SET,   /* what `hard` says */
    PKI_UNKNOWN_ACCEPTED, /* as if `hard` were false */
    PKI_UNKNOWN_IGNORED,  /* the same, without a warning */
} PkiIfUnknown;

/* Checks each certificate of `chain` below the trust anchor. The chain must already be validated up to that
 * anchor, because the URLs in its certificates are fetched.
 *
 * Fails with ERROR_REVOKED or ERROR_NO_STATUS, and sets *depth to the certificate's index. The message has no
 * subject ("was revoked by ..."), so the caller puts the certificate's name before it.
 *
 * While a batch is open, success may only mean that the check was postponed. See batch.h. */
MUST_USE bool pki_revocation_check(PkiRevocation *revocation, const STACK_OF(X509) *chain,
                                   PkiIfUnknown if_unknown, int *depth, GError **error);

/* Adds the CRLs and OCSP answers for `cert`, which must be part of a validated chain, to `validation_data`.
 * They come from the CRL files and, unless `cert` has expired, from the servers. With `fresh`, the OCSP
 * answer is fetched again, not taken from the cache. Each failure is appended to `reasons`. */
void pki_revocation_gather(PkiRevocation *revocation, X509 *cert, X509 *issuer, bool fresh,
                           PkiValidationData *validation_data, GString *reasons);

/* Calls the visitor for each CRL and OCSP answer in use. It leaves out an answer that is due for a refresh
 * but that no message has used since it was fetched, because such an answer is not refreshed. The visitor
 * runs under a lock. This function never waits for the network. */
void pki_revocation_visit(PkiRevocation *revocation, PkiRevocationVisitor *visitor, void *data);
