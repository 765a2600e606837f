/* What the files of pki/trust/ share. */
#pragma once

#include "base/lru.h"
#include "pki/trust/trust.h"

struct PkiTrust {
    X509_STORE *anchors;
    GHashTable *anchor_set;
    GHashTable *known;        /* owns the certificates of `issuers` and `services` */
    STACK_OF(X509) *issuers;  /* anchors and intermediates; no roots, as they complete no chain */
    GPtrArray *services;      /* of X509 */
    GPtrArray *scopes;        /* of Scope */
    STACK_OF(X509_CRL) *crls; /* the newest first */
    Lru *chains;              /* see pki/trust/chain_cache.h */
    bool any_purpose;
    PkiRevocation *revocation;          /* borrowed; may be NULL */
    PkiMarkedKeys *marks;               /* the same */
    PkiStore *store;                    /* the same */
    const PkiPublicRoots *public_roots; /* the same */
    PkiIsLocal *is_local;
    const void *is_local_data;
};

bool pki_trust_is_self_signed(X509 *cert);
/* Whether path validation has failed because the chain ends before an anchor. */
bool pki_trust_is_incomplete(const X509_STORE_CTX *context);
/* Sets the error for a failed path validation. Returns false. */
bool pki_trust_explain_failure(const PkiTrust *trust, X509_STORE_CTX *context, const PkiCheck *check,
                               GError **error);
/* If `depth` is above 0, the error is about a CA. This then rewords it as a predicate about the chain's first
 * certificate. Returns false. */
bool pki_trust_blame(X509 *cert, int depth, GError **error);
/* Fails with ERROR_REVOKED if a delta among the given CRLs revokes a certificate of the chain. */
MUST_USE bool pki_trust_check_deltas(const PkiTrust *trust, const STACK_OF(X509) *chain, int64_t at,
                                     GError **error);
