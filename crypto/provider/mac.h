/* A MAC, described to the provider. Its state is plain bytes, zero at first, which the glue copies and wipes.
 * The glue starts the MAC when the first data comes. */
#pragma once

#include "crypto/provider/provider.h"

typedef struct {
    const char *name, *oid; /* the OID may be NULL */
    size_t size, key_size, state_size;
    void (*start)(void *state, const uint8_t *key);
    void (*update)(void *state, const uint8_t *data, size_t size);
    bool (*finish)(void *state, uint8_t *out);

    /* Optional: settings, which outlast start(). */
    const OSSL_PARAM *settings;
    bool (*configure)(void *state, const OSSL_PARAM *params);
} ProviderMac;

bool provider_add_mac(const ProviderMac *mac);
