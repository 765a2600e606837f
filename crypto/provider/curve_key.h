/* The mathematics for key types on elliptic curves. The domain of each group is an EcDomain. The private key
 * is d and the public key is x || y of the point d G, all little-endian. */
#pragma once

#include "crypto/ec/curve.h"
#include "crypto/provider/key.h"

bool provider_curve_generate(const ProviderGroup *group, uint8_t *private_key);
bool provider_curve_complete(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key);
bool provider_curve_check_public(const ProviderGroup *group, const uint8_t *public_key);

/* The key's point, without repeating the checks that it passed when it was read. */
EcPoint provider_curve_point(const EcCurve *curve, const ProviderKey *key);
