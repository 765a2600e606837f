/* Encodes and decodes a SubjectPublicKeyInfo. OpenSSL 3.0 searches all its codecs for each key, which takes
 * longer than a key agreement. So the usual kinds of key have a faster path here. The functions return NULL
 * if they fail. */
#pragma once

#include "asn/asn.h"
#include "base/openssl.h"

GBytes *pki_key_info_encode(EVP_PKEY *key);
/* The key is likely to be of the same kind as `like`, but may be of any. */
EVP_PKEY *pki_key_info_decode(AsnBytes der, EVP_PKEY *like);
/* A new key with only the public half of `pair`, and the same SubjectPublicKeyInfo. */
EVP_PKEY *pki_key_info_public_half(EVP_PKEY *pair);
