#include "pki/keyfile/pbes2.h"

#include "crypto/gost/gost.h"
#include "pki/keyfile/oids.h"
#include "pki/keyfile/pbe_cipher.h"

#define OID_KUZNYECHIK "1.2.643.7.1.1.5.2."
#define OID_MAGMA "1.2.643.7.1.1.5.1."

typedef struct {
    PkiAlgorithm algorithm;
    const EVP_CIPHER *cipher;
    const PkiDerived *derived;
    AsnBytes encrypted;
    AsnArena *arena;
} Job;

static bool is_acpkm(const char *oid)
{
    return g_str_has_prefix(oid, OID_KUZNYECHIK) || g_str_has_prefix(oid, OID_MAGMA);
}

static EVP_CIPHER *fetch_cipher(const PkiAlgorithm *algorithm)
{
    if (g_str_equal(algorithm->oid, PKI_OID_GM "1.104"))
        return EVP_CIPHER_fetch(
            NULL, asn_peek_string(&algorithm->parameters, ASN_OCTET_STRING) ? "SM4-CBC" : "SM4-ECB", NULL);
    int nid = OBJ_txt2nid(algorithm->oid);

    return EVP_CIPHER_fetch(NULL, nid == NID_undef ? algorithm->oid : OBJ_nid2sn(nid), NULL);
}

static bool set_parameters(EVP_CIPHER_CTX *context, const PkiAlgorithm *algorithm)
{
    AsnReader in = algorithm->parameters, fields = in;
    AsnBytes iv;

    if (!asn_more(&in) || asn_peek(&in) == ASN_NULL)
        return EVP_CIPHER_CTX_get_iv_length(context) == 0
            || EVP_CIPHER_CTX_get_mode(context) == EVP_CIPH_WRAP_MODE;
    if (is_acpkm(algorithm->oid) && !asn_enter(&in, ASN_SEQUENCE, &fields, NULL))
        return false;
    if (asn_peek_string(&fields, ASN_OCTET_STRING))
        return asn_read_octets(&fields, &iv, NULL) && (int)iv.size == EVP_CIPHER_CTX_get_iv_length(context)
            && EVP_DecryptInit_ex2(context, NULL, NULL, iv.data, NULL);
    ASN1_TYPE *parameters = d2i_ASN1_TYPE(NULL, &in.rest.data, (long)in.rest.size);
    bool set = parameters && EVP_CIPHER_asn1_to_param(context, parameters) > 0;

    ASN1_TYPE_free(parameters);
    return set;
}

/* RFC 9337 5.1.1: the OMAC is the last block of what is encrypted. */
static bool take_tag(EVP_CIPHER_CTX *context, const char *oid, AsnBytes *encrypted)
{
    size_t size = g_str_equal(oid, OID_KUZNYECHIK "2") ? 16 : g_str_equal(oid, OID_MAGMA "2") ? 8 : 0;

    if (size == 0)
        return !(EVP_CIPHER_get_flags(EVP_CIPHER_CTX_get0_cipher(context)) & EVP_CIPH_FLAG_AEAD_CIPHER);
    if (encrypted->size < size)
        return false;
    encrypted->size -= size;
    return EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, (int)size,
                               (void *)(encrypted->data + encrypted->size))
        > 0;
}

/* Leaves plain->data NULL if the key is wrong. `settings` is optional. */
static bool decrypt(const Job *job, const OSSL_PARAM *settings, AsnBytes *plain, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    const Secret *key = &job->derived->key;
    AsnBytes encrypted = job->encrypted;

    if (!context || !EVP_DecryptInit_ex2(context, job->cipher, NULL, NULL, NULL)
        || !set_parameters(context, &job->algorithm)
        || EVP_CIPHER_CTX_set_key_length(context, (int)key->size) <= 0
        || EVP_CIPHER_CTX_get_key_length(context) != (int)key->size
        || !EVP_DecryptInit_ex2(context, NULL, key->data, NULL, settings)
        || !take_tag(context, job->algorithm.oid, &encrypted))
        return pki_fail_algorithm(job->algorithm.oid, error);
    if (!pki_pbe_run(context, encrypted, job->arena, plain) || !pki_pbe_is_plausible(*plain, job->arena))
        *plain = (AsnBytes){0};
    return true;
}

/* Whether this is valid BER at every level, including inside the OCTET STRINGs that hold certificates. */
static bool is_valid_ber(AsnReader in)
{
    while (asn_more(&in)) {
        unsigned tag = asn_peek(&in);
        AsnReader inner;

        if (!asn_enter(&in, tag, &inner, NULL))
            return false;
        bool wraps = tag == ASN_OCTET_STRING && inner.rest.size > 256 && asn_peek(&inner) == ASN_SEQUENCE;

        if ((wraps || tag & ASN_CONSTRUCTED) && !is_valid_ber(inner))
            return false;
    }
    return true;
}

/* No field gives the size of the ACPKM sections. OpenSSL's gost engine uses smaller sections here than CMS
 * does, and we recognise its files by their HMAC-SHA-256. We take the more likely size, unless only the other
 * size gives valid BER. */
static bool decrypt_acpkm(const Job *job, AsnBytes *plain, GError **error)
{
    size_t section = g_str_has_prefix(job->algorithm.oid, OID_MAGMA) ? 1024 : 4096;
    const OSSL_PARAM small[] = {OSSL_PARAM_size_t(GOST_PARAM_SECTION, &section), OSSL_PARAM_END};
    bool engine = job->derived->digest == NID_sha256;
    AsnBytes other;

    if (!decrypt(job, engine ? small : NULL, plain, error))
        return false;
    if (plain->data && is_valid_ber(asn_reader(*plain, job->arena)))
        return true;
    if (!decrypt(job, engine ? NULL : small, &other, error))
        return false;
    if (other.data && is_valid_ber(asn_reader(other, job->arena)))
        *plain = other;
    return true;
}

bool pki_pbes2_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password, AsnBytes *plain,
                       GError **error)
{
    g_auto(PkiDerived) derived = {0};
    Job job = {.derived = &derived, .encrypted = encrypted, .arena = parameters->arena};
    PkiAlgorithm function;
    AsnReader fields;

    if (!asn_enter(parameters, ASN_SEQUENCE, &fields, error) || !pki_algorithm_read(&fields, &function, error)
        || !pki_algorithm_read(&fields, &job.algorithm, error))
        return false;
    g_autoptr(EVP_CIPHER) cipher = fetch_cipher(&job.algorithm);

    if (!cipher)
        return pki_fail_algorithm(job.algorithm.oid, error);
    job.cipher = cipher;
    if (!pki_password_derive(&function, password, EVP_CIPHER_get_key_length(cipher), &derived, error)
        || !(is_acpkm(job.algorithm.oid) ? decrypt_acpkm(&job, plain, error)
                                         : decrypt(&job, NULL, plain, error)))
        return false;
    return plain->data || pki_fail_password(password, error);
}
