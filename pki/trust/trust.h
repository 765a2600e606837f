/* Path validation, by OpenSSL. Once filled, a PkiTrust may be used from any number of threads. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/revocation/revocation.h"
#include "pki/store/store.h"
#include "pki/trust/marked_keys.h"
#include "pki/trust/public_roots.h"

typedef struct PkiTrust PkiTrust;

PkiTrust *pki_trust_new(void);
void pki_trust_free(PkiTrust *trust);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiTrust, pki_trust_free)

/* Makes `trust` use the cache of correct signatures that `other` has. */
void pki_trust_share_cache(PkiTrust *trust, const PkiTrust *other);
/* Both take a reference. An anchor need not be self-signed. */
void pki_trust_add_anchor(PkiTrust *trust, X509 *cert);
void pki_trust_add_intermediate(PkiTrust *trust, X509 *cert);
/* Trusts an anchor only for addresses that match these globs, or the globs of earlier calls. */
void pki_trust_limit_anchor(PkiTrust *trust, X509 *cert, char **addresses);
/* Whether an address is one of the site's own. */
typedef bool PkiIsLocal(const void *data, const char *address);
/* Borrows `roots`, which may be NULL. They count only for a chain that reaches no anchor, so an anchor's
 * limits always hold. They do not count for time-stamps, nor for the signatures of local addresses.
 * `is_local` may be NULL. */
void pki_trust_set_public_roots(PkiTrust *trust, const PkiPublicRoots *roots, PkiIsLocal *is_local,
                                const void *data);
/* Borrows the store, in which pki_trust_complete() looks for intermediate CAs. */
void pki_trust_set_store(PkiTrust *trust, PkiStore *store);
/* Turns the check of the extended key usage off, except under public roots. */
void pki_trust_admit_any_purpose(PkiTrust *trust);
/* Takes a reference. Once a CRL has been added, every certificate below an anchor needs a current CRL that
 * does not list it. */
void pki_trust_add_crl(PkiTrust *trust, X509_CRL *crl);
/* Borrows `revocation`, and asks it about every chain that passes the other checks. */
void pki_trust_set_revocation(PkiTrust *trust, PkiRevocation *revocation);
/* Borrows `marks`, which may be NULL. A chain with a blocked key is then refused, even at a past time. */
void pki_trust_set_marks(PkiTrust *trust, PkiMarkedKeys *marks);

/* pki_cert_check_use(), or pki_cert_check_key_use() after pki_trust_admit_any_purpose(). */
MUST_USE bool pki_trust_check_use(const PkiTrust *trust, X509 *cert, PkiUse use, GError **error);

typedef struct {
    PkiUse use;
    int64_t at;
    const GPtrArray *others; /* of X509: untrusted certificates that may complete the chain; may be NULL */
    bool allow_weak;         /* accepts weak keys and digests in the chain */
    const char *address;     /* that it is used for; if NULL, anchors limited to addresses do not count */
    /* Optional, from pki_certs_new(): receives the chain. Revocation is then not checked. */
    GPtrArray *chain;
    bool *incomplete; /* optional: set if the chain ends before an anchor */
    /* Optional: receives the last certificate of such a chain, borrowed, if its issuer may be an intermediate
     * CA that would complete the chain. */
    X509 **without_issuer;
} PkiCheck;

/* Checks the dates, the key usage, and the chain to an anchor with its policies. Fails with ERROR_UNTRUSTED,
 * ERROR_WEAK, ERROR_UNSUPPORTED, ERROR_REVOKED or ERROR_NO_STATUS. The message is a predicate, as for
 * pki_cert_check_dates(): "is issued by "CN=Example CA", which is not trusted". If the chain seems to lack
 * only an intermediate CA, ERROR_UNTRUSTED has ERROR_DETAIL_MISSING_ISSUER. */
MUST_USE bool pki_trust_check(const PkiTrust *trust, X509 *cert, const PkiCheck *check, GError **error);
/* Checks only revocation, for a certificate that needs no chain. If it has no chain, its status cannot be
 * checked, and it passes. `others` is as in PkiCheck. */
MUST_USE bool pki_trust_check_status(const PkiTrust *trust, X509 *cert, const GPtrArray *others,
                                     PkiIfUnknown if_unknown, GError **error);

typedef struct {
    PkiValidationTime moment;
    PkiValidationData *validation_data; /* receives the CRLs and OCSP responses that are known or fetched */
    bool fresh;                         /* OCSP responders are asked again */
} PkiPast;

/* Checks that no certificate of a chain from pki_trust_check() was revoked at a past moment. `proofs` is
 * NULL, or has room for one proof for each certificate. Fails with ERROR_REVOKED or ERROR_NO_STATUS, and a
 * predicate. */
MUST_USE bool pki_trust_check_past(const PkiTrust *trust, const GPtrArray *chain, const PkiPast *past,
                                   PkiProof *proofs, GError **error);
/* Whether it has been given CRLs or a PkiRevocation. */
bool pki_trust_checks_status(const PkiTrust *trust);

/* The known certificates of time-stamp authorities and OCSP responders, of X509. Being in this list does not
 * make them trusted. */
const GPtrArray *pki_trust_services(const PkiTrust *trust);
/* What to send along with `cert`: one path of known CAs above it, without a self-signed root. Unlike
 * pki_certs_above(), it takes one certificate of each CA. */
GPtrArray *pki_trust_issuers(const PkiTrust *trust, X509 *cert);
