/* The Ukrainian digests, MACs, ciphers and key wraps, as the provider takes them. */
#pragma once

#include "crypto/dstu/dstu.h"
#include "crypto/provider/cipher.h"
#include "crypto/provider/digest.h"
#include "crypto/provider/mac.h"

#include <openssl/evp.h>

extern const ProviderDigest dstu_digest_34311;
extern const ProviderDigest dstu_digest_kupyna_256, dstu_digest_kupyna_384, dstu_digest_kupyna_512;
extern const ProviderDigest dstu_digest_34311_secret, dstu_digest_kupyna_secret;
extern const ProviderMac dstu_mac_28147, dstu_mac_kupyna;
extern const ProviderCipher dstu_cipher_28147_cfb, dstu_cipher_28147_ctr, dstu_cipher_28147_ecb;
extern const ProviderCipher dstu_cipher_kalyna_cfb, dstu_cipher_kalyna_cbc;
extern const ProviderCipher dstu_cipher_28147_wrap, dstu_cipher_kalyna_wrap;

bool dstu_register_symmetric(void);
