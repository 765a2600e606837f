/* What the SM family adds to the provider. What that means to a caller of EVP is in sm.h. */
#pragma once

#include "crypto/provider/cipher.h"

#include <openssl/evp.h>

/* The real work is done by OpenSSL's provider. */
#define SM_INNER "provider=default"

/* OpenSSL's SM2 key, as our provider holds it. */
typedef struct {
    EVP_PKEY *inner;
} SmKey;

bool sm_register(void);

extern const OSSL_DISPATCH sm_key_functions[], sm_signature_functions[];
extern const ProviderCipher sm_cipher_gcm;
