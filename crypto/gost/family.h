/* The GOST family's descriptors. What they mean to a caller of EVP is in gost.h. */
#pragma once

#include "crypto/provider/cipher.h"
#include "crypto/provider/digest.h"
#include "crypto/provider/key.h"
#include "crypto/provider/mac.h"

bool gost_register(void);

extern const ProviderDigest gost_digest_256, gost_digest_512;
extern const ProviderKeyType gost_key_256, gost_key_512;
extern const ProviderGroup gost_groups_256[], gost_groups_512[];
extern const ProviderCipher gost_cipher_cfb, gost_cipher_wrap, gost_cipher_cryptopro_wrap;
extern const ProviderMac gost_mac;
