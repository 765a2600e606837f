#include "crypto/bign/family.h"

#include "crypto/bign/belt.h"

static bool add_modes(size_t size)
{
    return provider_add_cipher(&belt_ecb[size]) && provider_add_cipher(&belt_cbc[size])
        && provider_add_cipher(&belt_cfb[size]) && provider_add_cipher(&belt_ctr[size])
        && provider_add_cipher(&belt_dwp[size]) && provider_add_cipher(&belt_kwp[size])
        && provider_add_mac(&belt_mac[size]);
}

bool bign_register(void)
{
    belt_make_tables();
    for (size_t i = 0; i < BELT_KEY_SIZES; i++)
        if (!add_modes(i))
            return false;
    for (size_t i = 0; i < BASH_SIZES; i++)
        if (!provider_add_digest(&bash_digests[i]))
            return false;
    return provider_add_digest(&belt_digest)
        && provider_names_add_prf("hmac-hbelt", BIGN_ARC "47.12", BIGN_BELT_HASH)
        && provider_add_key_type(&bign_key) && bign_name_legacy_algorithms();
}
