/* What the SM family adds to the provider. What that means to a caller of EVP is in sm.h. */
#pragma once

#include "crypto/provider/cipher.h"
#include "crypto/provider/digest.h"
#include "crypto/sm/sm2.h"

#include <openssl/evp.h>

#define SM_ARC "1.2.156.10197.1."

/* The provider's key objects are Sm2Keys. */
void *sm_key_new(void *provider);
void sm_key_free(void *key);

bool sm_register(void);

extern const OSSL_DISPATCH sm_key_functions[], sm_signature_functions[], sm_encryption_functions[];
extern const ProviderDigest sm_digest;
extern const ProviderCipher sm_cipher_ecb, sm_cipher_cbc, sm_cipher_gcm;
