#include "crypto/dstu/symmetric.h"

static bool add_digests(void)
{
    return provider_add_digest(&dstu_digest_34311) && provider_add_digest(&dstu_digest_kupyna_256)
        && provider_add_digest(&dstu_digest_kupyna_384) && provider_add_digest(&dstu_digest_kupyna_512)
        && provider_add_digest(&dstu_digest_34311_secret) && provider_add_digest(&dstu_digest_kupyna_secret);
}

static bool add_ciphers(void)
{
    return provider_add_cipher(&dstu_cipher_28147_cfb) && provider_add_cipher(&dstu_cipher_28147_ctr)
        && provider_add_cipher(&dstu_cipher_28147_ecb) && provider_add_cipher(&dstu_cipher_28147_wrap)
        && provider_add_cipher(&dstu_cipher_kalyna_cfb) && provider_add_cipher(&dstu_cipher_kalyna_cbc)
        && provider_add_cipher(&dstu_cipher_kalyna_wrap);
}

bool dstu_register_symmetric(void)
{
    return add_digests() && add_ciphers() && provider_add_mac(&dstu_mac_28147)
        && provider_add_mac(&dstu_mac_kupyna)
        && provider_names_add_prf("hmac-gost34311", DSTU_ARC "1.2", dstu_digest_34311.oid);
}
