/* A hash function, described to the provider. Its state is plain bytes, which the glue copies and wipes. */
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

/* The part of provider_add_digest() that serves EVP_get_digestbynid(). */
bool provider_add_legacy_digest(const ProviderDigest *digest);
/* Where OpenSSL already knows a digest's OID, it does so by a name other than ours. */
int provider_digest_nid(const char *name);
