#include "pki/keyfile/pbe.h"

#include "base/budget.h"
#include "pki/keyfile/iit.h"
#include "pki/keyfile/oids.h"
#include "pki/keyfile/pbe_cipher.h"
#include "pki/keyfile/pbes2.h"

static bool start_pbes1(EVP_CIPHER_CTX *cipher, const PkiAlgorithm *scheme, const char *password)
{
    const uint8_t *der = scheme->parameters.rest.data;
    ASN1_TYPE *parameters = d2i_ASN1_TYPE(NULL, &der, (long)scheme->parameters.rest.size);
    bool started = cipher && parameters
        && EVP_PBE_CipherInit(OBJ_nid2obj(OBJ_txt2nid(scheme->oid)), password, -1, parameters, cipher, 0);

    ASN1_TYPE_free(parameters);
    return started;
}

/* RFC 8018 A.3 and RFC 7292 C have the same parameters. */
static bool decrypt_pbes1(const PkiAlgorithm *scheme, AsnBytes encrypted, const char *password,
                          AsnBytes *plain, GError **error)
{
    AsnReader in = scheme->parameters, fields;
    AsnBytes salt;
    unsigned iterations;
    const char *spellings[PKI_PASSWORD_SPELLINGS];
    size_t count = pki_password_spell(password, in.arena, spellings);

    if (!asn_enter(&in, ASN_SEQUENCE, &fields, error) || !asn_read_octets(&fields, &salt, error)
        || !pki_password_read_iterations(&fields, &iterations, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        g_autoptr(EVP_CIPHER_CTX) cipher = EVP_CIPHER_CTX_new();

        if (!budget_spend(BUDGET_ITERATIONS, 2 * (uint64_t)iterations, error)) /* the key and the IV */
            return false;
        if (!start_pbes1(cipher, scheme, spellings[i]))
            return pki_fail_algorithm(scheme->oid, error);
        if (pki_pbe_run(cipher, encrypted, in.arena, plain) && pki_pbe_is_plausible(*plain, in.arena))
            return true;
    }
    return pki_fail_password(password, error);
}

static bool decrypt(PkiAlgorithm scheme, AsnBytes encrypted, const char *password, AsnBytes *plain,
                    GError **error)
{
    int cipher = -1;

    if (g_str_equal(scheme.oid, PKI_OID_IIT "1.2"))
        return pki_iit_decrypt(&scheme.parameters, encrypted, password, plain, error);
    if (g_str_equal(scheme.oid, PKI_OID_PKCS5 "13") || g_str_equal(scheme.oid, PKI_OID_GM "6.4.1.5.2"))
        return pki_pbes2_decrypt(&scheme.parameters, encrypted, password, plain, error);
    if (!EVP_PBE_find(EVP_PBE_TYPE_OUTER, OBJ_txt2nid(scheme.oid), &cipher, NULL, NULL) || cipher == -1)
        return pki_fail_algorithm(scheme.oid, error);
    return decrypt_pbes1(&scheme, encrypted, password, plain, error);
}

bool pki_pbe_decrypt(PkiAlgorithm *scheme, AsnBytes encrypted, const char *password, AsnBytes *plain,
                     GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (decrypt(*scheme, encrypted, password, plain, &cause))
        return true;
    const char *legacy =
        error_is(cause, ERROR_NO_KEY) ? pki_password_cp1251(password, scheme->parameters.arena) : NULL;

    return legacy ? decrypt(*scheme, encrypted, legacy, plain, error) : fail_with(error, &cause);
}
