/* Path validation, by OpenSSL. Once filled, a PkiTrust may be used from any number of threads. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/revocation/revocation.h"

typedef struct PkiTrust PkiTrust;

PkiTrust *pki_trust_new(void);
void pki_trust_free(PkiTrust *trust);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiTrust, pki_trust_free)

/* Both take a reference. An anchor need not be self-signed. */
void pki_trust_add_anchor(PkiTrust *trust, X509 *cert);
void pki_trust_add_intermediate(PkiTrust *trust, X509 *cert);
/* Lets an anchor vouch only for addresses that match these globs, and those of earlier calls. */
void pki_trust_limit_anchor(PkiTrust *trust, X509 *cert, char **addresses);
/* From then on the extended key usage is not checked. */
void pki_trust_admit_any_purpose(PkiTrust *trust);
/* Takes a reference. From the first list on, every certificate below an anchor needs a current one that does
 * not have it. */
void pki_trust_add_crl(PkiTrust *trust, X509_CRL *crl);
/* Borrows it, and from then on asks it about every chain that is otherwise trusted. */
void pki_trust_set_revocation(PkiTrust *trust, PkiRevocation *revocation);

/* pki_cert_check_use(), as far as this trust demands it. */
MUST_USE bool pki_trust_check_use(const PkiTrust *trust, X509 *cert, PkiUse use, GError **error);

typedef struct {
    PkiUse use;
    int64_t at;
    const GPtrArray *others; /* of X509: untrusted certificates that may complete the chain; may be NULL */
    bool allow_weak;         /* admits weak keys and digests in the chain */
    const char *address;     /* for whom it is to stand; if NULL, no limited anchor vouches for it */
    GPtrArray
        *chain; /* optional, from pki_certs_new(): takes the chain, whose status is then not asked for */
    bool *incomplete; /* optional: set if the chain ends before an anchor */
} PkiCheck;

/* Dates, use, and a chain to an anchor, with its policies. Fails with ERROR_UNTRUSTED, ERROR_WEAK,
 * ERROR_UNSUPPORTED, ERROR_REVOKED or ERROR_NO_STATUS and a predicate, as pki_cert_check_dates() does: "is
 * issued by "CN=Example CA", which is not trusted". */
MUST_USE bool pki_trust_check(const PkiTrust *trust, X509 *cert, const PkiCheck *check, GError **error);
/* Revocation alone, for a certificate that needs no chain. Without one it has no status, and passes. */
MUST_USE bool pki_trust_check_status(const PkiTrust *trust, X509 *cert, bool pinned, GError **error);

typedef struct {
    PkiValidationTime moment;
    PkiValidationData *validation_data; /* gains what this trust has, or can fetch */
    bool fresh;                         /* responders are asked anew */
} PkiPast;

/* Whether no certificate of a chain from pki_trust_check() was revoked at a moment. `proofs` is NULL, or has
 * room for the chain. Fails with ERROR_REVOKED or ERROR_NO_STATUS, and a predicate. */
MUST_USE bool pki_trust_check_past(const PkiTrust *trust, const GPtrArray *chain, const PkiPast *past,
                                   PkiProof *proofs, GError **error);
/* Whether it has been given CRLs or a PkiRevocation. */
bool pki_trust_checks_status(const PkiTrust *trust);

/* The known certificates of time-stamp authorities and OCSP responders, of X509. They are not thereby
 * trusted. */
const GPtrArray *pki_trust_services(const PkiTrust *trust);
/* What to send along with `cert`: one path of known CAs above it, without a self-signed root. Unlike
 * pki_certs_above(), it takes one certificate of each CA. */
GPtrArray *pki_trust_issuers(const PkiTrust *trust, X509 *cert);
