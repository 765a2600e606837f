/* SEQUENCE { 1, SEQUENCE { data, SM4, encrypted d }, SEQUENCE { data, certificate } }. It has no MAC: only
 * the certificate shows that the password was right. */
#include "pki/keyfile/cfca.h"

#include "pki/cert/key.h"
#include "pki/keyfile/key_encoding.h"
#include "pki/keyfile/oids.h"
#include "pki/keyfile/password.h"
#include "pki/keyfile/pbe_cipher.h"

#include <string.h>

enum {
    SCALAR_SIZE = 32,
    SM4_SIZE = 16,
};

/* SM3(password || 00000001) is the IV, then the key. */
static bool start(EVP_CIPHER_CTX *cipher, const char *password)
{
    g_autoptr(EVP_MD_CTX) hash = EVP_MD_CTX_new();
    g_auto(Secret) derived = {0};

    return cipher && hash && EVP_DigestInit_ex2(hash, EVP_sm3(), NULL)
        && EVP_DigestUpdate(hash, password, strlen(password)) && EVP_DigestUpdate(hash, "\0\0\0\1", 4)
        && EVP_DigestFinal_ex(hash, derived.data, NULL)
        && EVP_DecryptInit_ex2(cipher, EVP_sm4_cbc(), derived.data + SM4_SIZE, derived.data, NULL);
}

/* d is written as Java writes a number: without leading zeros, or with one for the sign. */
static PkiPrivateKey *make_key(AsnBytes d)
{
    /* A PrivateKeyInfo on the SM2 curve, up to its scalar. */
    static const char head[] = "\x30\x41\x02\x01\x00\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a"
                               "\x81\x1c\xcf\x55\x01\x82\x2d\x04\x27\x30\x25\x02\x01\x01\x04\x20";
    g_auto(Secret) info = {.size = sizeof head - 1 + SCALAR_SIZE};
    size_t size = MIN(d.size, SCALAR_SIZE);

    if (d.size == 0 || d.size > SCALAR_SIZE + 1)
        return NULL;
    memcpy(info.data, head, sizeof head - 1);
    memcpy(info.data + info.size - size, d.data + d.size - size, size);
    return pki_key_encoding_parse(info.data, info.size, NULL);
}

static bool read_fields(AsnReader *in, const char **cipher, AsnBytes *encrypted, AsnBytes *cert,
                        GError **error)
{
    AsnReader file, key, cert_fields;

    return asn_enter(in, ASN_SEQUENCE, &file, error) && asn_read_element(&file, ASN_INTEGER, NULL, error)
        && asn_enter(&file, ASN_SEQUENCE, &key, error) && asn_read_element(&key, ASN_OID, NULL, error)
        && asn_read_oid(&key, cipher, error) && asn_read_octets(&key, encrypted, error)
        && asn_enter(&file, ASN_SEQUENCE, &cert_fields, error)
        && asn_read_element(&cert_fields, ASN_OID, NULL, error) && asn_read_octets(&cert_fields, cert, error);
}

bool pki_cfca_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) cipher = EVP_CIPHER_CTX_new();
    AsnBytes encrypted, cert, d;
    const char *oid;

    if (!read_fields(in, &oid, &encrypted, &cert, NULL))
        return fail(error, ERROR_UNSUPPORTED,
                    "this is a container of an unknown format; export the key as PKCS#12 or PKCS#8");
    if ((!g_str_equal(oid, PKI_OID_GM "1.104") && !g_str_equal(oid, PKI_OID_GM "1.104.2"))
        || !start(cipher, password ? password : ""))
        return pki_fail_algorithm(oid, error);
    if (!pki_bundle_add_cert(bundle, cert, error))
        return false;
    EVP_PKEY *certified = pki_cert_key(bundle->certs->pdata[bundle->certs->len - 1], error);

    if (!certified)
        return false;
    g_autoptr(PkiPrivateKey) key = pki_pbe_run(cipher, encrypted, in->arena, &d) ? make_key(d) : NULL;

    if (!key)
        return pki_fail_password(password, error);
    if (!pki_key_equal(pki_private_key_public(key), certified))
        return fail(error, ERROR_NO_KEY, "the key in this CFCA file does not belong to its certificate");
    g_ptr_array_add(bundle->keys, g_steal_pointer(&key));
    return true;
}
