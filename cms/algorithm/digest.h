/* Digests of content. */
#pragma once

#include "cms/profile/profile.h"
#include "pki/cert/hashing.h"

const CmsDigest *cms_digest_find(const CmsAlgorithm *algorithm, GError **error);

/* pki_hash_blob(), counted against the work budget. */
MUST_USE bool cms_digest_feed(const Blob *content, PkiHashUpdate *update, EVP_MD_CTX *context,
                              GError **error);

/* Content with the digests computed so far, so that it is read only once for each algorithm, however many
 * signers there are. */
typedef struct {
    const Blob *blob;
    AsnArena *arena;
    GArray *known;
} CmsDigested;

CmsDigested cms_digested(const Blob *content, AsnArena *arena);
MUST_USE bool cms_digested_get(CmsDigested *content, const CmsDigest *digest, AsnBytes *value,
                               GError **error);
/* Whether `stated` is the content's digest in any form that `digest` accepts. `signer` may be NULL. Otherwise
 * it must be the key that verifies the signature: an attacker's key could set the digest's parameters so that
 * anything matches. */
MUST_USE bool cms_digested_compare(CmsDigested *content, const CmsDigest *digest, const EVP_PKEY *signer,
                                   AsnBytes stated, bool *equal, GError **error);
