#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"

/* Our SM2 takes precedence over OpenSSL's, which is many times slower and has no way to set an ID for CRLs or
 * OCSP. An operation needs key management in the same provider, but ours can only import keys. So the default
 * properties prefer our operations and avoid our key management. Our SM3 and SM4 are preferred too, because
 * they are faster. */
bool sm_register(void)
{
    return provider_offer(OSSL_OP_SIGNATURE, SM_KEY, PROVIDER_PREFERRED, sm_signature_functions, NULL)
        && provider_offer(OSSL_OP_ASYM_CIPHER, SM_KEY, PROVIDER_PREFERRED, sm_encryption_functions, NULL)
        && provider_offer(OSSL_OP_KEYMGMT, SM_KEY, PROVIDER_PROPERTIES ",sealgate.avoid=yes",
                          sm_key_functions, NULL)
        && EVP_set_default_properties(NULL, "?sealgate.prefer=yes,?sealgate.avoid!=yes")
        && provider_add_digest(&sm_digest) && provider_add_cipher(&sm_cipher_ecb)
        && provider_add_cipher(&sm_cipher_cbc) && provider_add_cipher(&sm_cipher_gcm);
}
