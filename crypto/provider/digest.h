/* Describes a hash function to the provider. Its state is plain bytes, which the provider copies and wipes.
 */
#pragma once

#include "crypto/provider/provider.h"

typedef struct {
    const char *name, *oid; /* the OID may be NULL */
    size_t size, block_size, state_size;
    void (*start)(void *state, size_t size);
    void (*update)(void *state, const uint8_t *data, size_t size);
    void (*finish)(void *state, uint8_t *out);
    bool (*configure)(void *state, const OSSL_PARAM *params); /* optional; follows start() */
    bool preferred;                                           /* to OpenSSL's own of this name */
} ProviderDigest;

bool provider_add_digest(const ProviderDigest *digest);

/* The digests in the order in which they were added, and then NULL. */
const ProviderDigest *provider_digest_at(size_t index);

/* Makes EVP_get_digestbynid() find the digests. Call it once, after all algorithms have been added. */
bool provider_add_legacy_digests(void);

/* The NID of a digest, by our name for it or by OpenSSL's. The two differ where OpenSSL already knows the
 * OID. */
int provider_digest_nid(const char *name);
