/* The mathematics of a ProviderKeyType whose groups' domains are EcDomains, and whose keys are little-endian:
 * d, and x || y of d G. */
#pragma once

#include "crypto/ec/curve.h"
#include "crypto/provider/key.h"

bool provider_curve_generate(const ProviderGroup *group, uint8_t *private_key);
bool provider_curve_complete(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key);
bool provider_curve_check_public(const ProviderGroup *group, const uint8_t *public_key);

/* The key's point, without repeating the checks that it passed on its way in. */
EcPoint provider_curve_point(const EcCurve *curve, const ProviderKey *key);
