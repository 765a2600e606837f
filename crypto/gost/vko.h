/* VKO key agreement (RFC 7836 4.3; RFC 4357 5.2 for keys of 2001), as the `derive` of a ProviderKeyType. */
#pragma once

#include "crypto/provider/key.h"

bool gost_vko(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
              uint8_t *out, size_t *size);
