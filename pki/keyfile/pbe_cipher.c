#include "pki/keyfile/pbe_cipher.h"

#include "base/secret.h"

bool pki_pbe_run(EVP_CIPHER_CTX *cipher, AsnBytes encrypted, AsnArena *arena, AsnBytes *plain)
{
    uint8_t *data;
    int body, tail;

    asn_arena_keep_bytes(arena, secret_bytes_new(encrypted.size + EVP_MAX_BLOCK_LENGTH, &data));
    if (!EVP_DecryptUpdate(cipher, data, &body, encrypted.data, (int)encrypted.size)
        || !EVP_DecryptFinal_ex(cipher, data + body, &tail))
        return false;
    *plain = (AsnBytes){data, (size_t)body + tail};
    return true;
}

bool pki_pbe_is_plausible(AsnBytes plain, AsnArena *arena)
{
    AsnReader in = asn_reader(plain, arena), fields;

    /* Some producers pad even for a stream cipher. */
    if (!asn_enter(&in, ASN_SEQUENCE, &fields, NULL) || in.rest.size > EVP_MAX_BLOCK_LENGTH)
        return false;
    while (asn_more(&fields))
        if (!asn_read_element(&fields, ASN_ANY, NULL, NULL))
            return false;
    return true;
}
