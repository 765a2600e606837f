#include "crypto/gost/family.h"

bool gost_register(void)
{
    return provider_add_digest(&gost_digest_256) && provider_add_digest(&gost_digest_512)
        && provider_add_key_type(&gost_key_256) && provider_add_key_type(&gost_key_512)
        && provider_add_cipher(&gost_cipher_cfb) && provider_add_cipher(&gost_cipher_wrap)
        && provider_add_cipher(&gost_cipher_cryptopro_wrap) && provider_add_mac(&gost_mac);
}
