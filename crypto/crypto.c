#include "crypto/crypto.h"

#include <openssl/crypto.h>
#include <openssl/provider.h>

bool crypto_init(void)
{
    return OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL) && OSSL_PROVIDER_available(NULL, "default");
}
