/* SM2 encryption as an asymmetric cipher, for keys. The ciphertext is GM/T 0009's SM2Cipher. */
#include "crypto/sm/family.h"

#include "crypto/provider/der.h"

#include <string.h>

enum {
    MAX_MESSAGE_SIZE = 512,
    MAX_OVERHEAD = 4 + 2 * (3 + SM2_SIZE) + 2 + SM2_SIZE + 4,
};

/* The context is a copy of the key. */
static void *copy_context(void *self)
{
    return OPENSSL_memdup(self, sizeof(Sm2Key));
}

static int start_encrypting(void *self, void *key, const OSSL_PARAM *params)
{
    (void)params;
    *(Sm2Key *)self = *(const Sm2Key *)key;
    return 1;
}

static int start_decrypting(void *self, void *key, const OSSL_PARAM *params)
{
    if (!((const Sm2Key *)key)->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "decryption needs a private key");
    return start_encrypting(self, key, params);
}

static int encrypt_key(void *self, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in,
                       size_t size)
{
    const Sm2Key *key = self;
    uint8_t c2[MAX_MESSAGE_SIZE];
    DerWriter der = {0};
    Sm2Header header;
    EcElement k;

    if (size < 16 || size > MAX_MESSAGE_SIZE)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "SM2 carries a key of 16 to %d bytes", MAX_MESSAGE_SIZE);
    *out_size = size + MAX_OVERHEAD;
    if (!out)
        return 1;
    bool ok = ec_field_random(&key->curve->q, &k) && sm2_encrypt(key, &k, &header, c2, in, size);
    OPENSSL_cleanse(&k, sizeof k);
    if (!ok)
        return 0;
    der_write_unsigned(&der, header.c1, SM2_SIZE);
    der_write_unsigned(&der, header.c1 + SM2_SIZE, SM2_SIZE);
    der_write(&der, DER_OCTET_STRING, header.c3, SM2_SIZE);
    der_write(&der, DER_OCTET_STRING, c2, size);
    der_enclose(&der, 0, DER_SEQUENCE);
    return der_hand_over(&der, out, out_size, capacity);
}

static bool read_ciphertext(DerReader in, Sm2Header *header, DerReader *c2)
{
    DerReader fields, c3;

    if (!der_read(&in, DER_SEQUENCE, &fields) || in.size != 0
        || !der_read_unsigned(&fields, header->c1, SM2_SIZE)
        || !der_read_unsigned(&fields, header->c1 + SM2_SIZE, SM2_SIZE)
        || !der_read(&fields, DER_OCTET_STRING, &c3) || c3.size != SM2_SIZE
        || !der_read(&fields, DER_OCTET_STRING, c2) || fields.size != 0)
        return false;
    memcpy(header->c3, c3.data, SM2_SIZE);
    return true;
}

static int decrypt_key(void *self, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in,
                       size_t size)
{
    Sm2Header header;
    DerReader c2;

    if (!read_ciphertext((DerReader){in, size}, &header, &c2)
        || (out && (capacity < c2.size || !sm2_decrypt(self, &header, out, c2.data, c2.size))))
        return PROVIDER_FAIL(FAILED_TO_DECRYPT, "the wrapped key is damaged, or for another recipient");
    *out_size = c2.size;
    return 1;
}

const OSSL_DISPATCH sm_encryption_functions[] = {
    PROVIDER_FUNCTION(ASYM_CIPHER_NEWCTX, sm_key_new),
    PROVIDER_FUNCTION(ASYM_CIPHER_DUPCTX, copy_context),
    PROVIDER_FUNCTION(ASYM_CIPHER_FREECTX, sm_key_free),
    PROVIDER_FUNCTION(ASYM_CIPHER_ENCRYPT_INIT, start_encrypting),
    PROVIDER_FUNCTION(ASYM_CIPHER_ENCRYPT, encrypt_key),
    PROVIDER_FUNCTION(ASYM_CIPHER_DECRYPT_INIT, start_decrypting),
    PROVIDER_FUNCTION(ASYM_CIPHER_DECRYPT, decrypt_key),
    {0},
};
