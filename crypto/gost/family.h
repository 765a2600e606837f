/* The GOST family's descriptors. What they mean to a caller of EVP is in gost.h. */
#pragma once

#include "crypto/provider/cipher.h"
#include "crypto/provider/digest.h"
#include "crypto/provider/key.h"
#include "crypto/provider/mac.h"

bool gost_register(void);

extern const ProviderDigest gost_digest_256, gost_digest_512, gost_digest_94;
extern const ProviderKeyType gost_key_256, gost_key_512, gost_key_2001;
extern const ProviderGroup gost_groups_256[], gost_groups_512[], gost_groups_2001[];
extern const ProviderCipher gost_cipher_cfb, gost_cipher_wrap, gost_cipher_cryptopro_wrap;
extern const ProviderCipher gost_cipher_kuznyechik, gost_cipher_kuznyechik_omac,
    gost_cipher_kuznyechik_kexp15;
extern const ProviderCipher gost_cipher_magma, gost_cipher_magma_omac, gost_cipher_magma_kexp15;
extern const ProviderMac gost_mac, gost_mac_kdf_tree;
