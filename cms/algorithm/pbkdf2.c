#include "cms/algorithm/pbkdf2.h"

#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/mac.h"
#include "pki/keyfile/password.h"

#define OID_PBKDF2 "1.2.840.113549.1.5.12"
#define OID_HMAC_SHA1 "1.2.840.113549.2.7"
#define SALT_SIZE 16

bool cms_pbkdf2_read(const CmsAlgorithm *algorithm, CmsPbkdf2 *out, GError **error)
{
    AsnReader in = algorithm->parameters, fields;
    CmsAlgorithm prf = {OID_HMAC_SHA1};

    *out = (CmsPbkdf2){0};
    if (!g_str_equal(algorithm->oid, OID_PBKDF2))
        return cms_unsupported("key derivation", algorithm->oid, error);
    if (!asn_enter(&in, ASN_SEQUENCE, &fields, error) || !asn_read_octets(&fields, &out->salt, error)
        || !asn_read_uint(&fields, &out->iterations, error)
        || (asn_peek(&fields) == ASN_INTEGER && !asn_read_uint(&fields, &out->key_size, error))
        || (asn_more(&fields) && !cms_algorithm_read(&fields, &prf, error)))
        return false;
    out->prf = prf.oid;
    return asn_end(&fields, error);
}

bool cms_pbkdf2_begin(const CmsProfile *profile, AsnArena *arena, CmsAlgorithm *algorithm, GError **error)
{
    g_autoptr(AsnWriter) out = asn_writer_new();
    AsnBytes salt;

    if (!cms_random(arena, SALT_SIZE, &salt, error))
        return false;
    cms_algorithm_open(out, OID_PBKDF2);
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, salt);
    asn_write_uint(out, profile->password.iterations);
    cms_algorithm_write(out, profile->password.prf, true);
    asn_close(out);
    asn_close(out);
    *algorithm = cms_algorithm_adopt(out, arena);
    return true;
}

bool cms_pbkdf2_derive(const CmsAlgorithm *algorithm, AsnBytes password, size_t size, Secret *key,
                       GError **error)
{
    CmsPbkdf2 stated;
    const CmsMac *prf =
        cms_pbkdf2_read(algorithm, &stated, error) ? cms_mac_find(stated.prf, NULL, error) : NULL;

    if (!prf)
        return false;
    if (!prf->digest)
        return cms_unsupported("key derivation", prf->oid, error);
    if (stated.iterations == 0 || (stated.key_size && stated.key_size != size))
        return fail(error, ERROR_MALFORMED, "the parameters of PBKDF2 do not go with the key wrap");

    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, prf->digest, NULL);
    if (digest && !pki_password_spend(stated.iterations, digest, size, error))
        return false;
    key->size = size;
    return (digest
            && PKCS5_PBKDF2_HMAC((const char *)password.data, password.size, stated.salt.data,
                                 stated.salt.size, stated.iterations, digest, size, key->data))
        || fail_openssl(error, ERROR_SYSTEM, "cannot derive a key from the password");
}
