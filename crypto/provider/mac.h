/* Describes a MAC to the provider. Its state is plain bytes, zero at first, which the provider copies and
 * wipes. The provider starts the MAC when the first data comes. */
#pragma once

#include "crypto/provider/provider.h"

typedef struct {
    const char *name, *oid; /* the OID may be NULL */
    size_t size, key_size, state_size;
    void (*start)(void *state, const uint8_t *key);
    void (*update)(void *state, const uint8_t *data, size_t size);
    bool (*finish)(void *state, uint8_t *out);

    /* Optional: settings, which start() must keep. */
    const OSSL_PARAM *settings;
    bool (*configure)(void *state, const OSSL_PARAM *params);
} ProviderMac;

bool provider_add_mac(const ProviderMac *mac);
