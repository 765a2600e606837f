/* Path validation, by OpenSSL. Once filled, a PkiTrust may be used from any number of threads. */
#pragma once

#include "pki/cert.h"

typedef struct PkiTrust PkiTrust;

PkiTrust *pki_trust_new(void);
void pki_trust_free(PkiTrust *trust);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiTrust, pki_trust_free)

/* Both take a reference. An anchor need not be self-signed. */
void pki_trust_add_anchor(PkiTrust *trust, X509 *cert);
void pki_trust_add_intermediate(PkiTrust *trust, X509 *cert);

typedef struct {
    PkiUse use;
    int64_t at;
    const GPtrArray *others; /* of X509: untrusted certificates that may complete the chain; may be NULL */
    bool allow_weak;         /* admits weak keys and digests in the chain */
} PkiCheck;

/* Dates, use, and a chain to an anchor. Fails with ERROR_UNTRUSTED, ERROR_WEAK or ERROR_UNSUPPORTED and a
 * predicate, as pki_cert_check_dates() does: "is issued by "CN=Example CA", which is not trusted". */
MUST_USE bool pki_trust_check(const PkiTrust *trust, X509 *cert, const PkiCheck *check, GError **error);

/* The known CA certificates above `cert`, without a self-signed root: what to send along with it. */
GPtrArray *pki_trust_issuers(const PkiTrust *trust, X509 *cert);
