#include "crypto/gost/family.h"

static bool add_ciphers(void)
{
    static const ProviderCipher *const ciphers[] = {
        &gost_cipher_cfb,
        &gost_cipher_wrap,
        &gost_cipher_cryptopro_wrap,
        &gost_cipher_kuznyechik,
        &gost_cipher_kuznyechik_omac,
        &gost_cipher_kuznyechik_kexp15,
        &gost_cipher_magma,
        &gost_cipher_magma_omac,
        &gost_cipher_magma_kexp15,
        NULL,
    };

    for (size_t i = 0; ciphers[i]; i++)
        if (!provider_add_cipher(ciphers[i]))
            return false;
    return true;
}

bool gost_register(void)
{
    return provider_add_digest(&gost_digest_256) && provider_add_digest(&gost_digest_512)
        && provider_add_digest(&gost_digest_94) && provider_add_key_type(&gost_key_256)
        && provider_add_key_type(&gost_key_512) && provider_add_key_type(&gost_key_2001) && add_ciphers()
        && provider_add_mac(&gost_mac) && provider_add_mac(&gost_mac_kdf_tree);
}
