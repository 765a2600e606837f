#include "pki/issue/signer.h"

#include "asn/writer.h"
#include "pki/cert/cert.h"

/* The digest that the key demands. If the key only suggests one, a SHA-2 that is as strong as the key. */
static void choose_digest(EVP_PKEY *key, char *name, size_t size)
{
    bool suggested = EVP_PKEY_get_default_digest_name(key, name, size) == 1;
    int strength = EVP_PKEY_get_security_bits(key);

    if (g_str_equal(name, SN_undef))
        *name = '\0';
    else if (suggested && OBJ_sn2nid(name) == NID_sha256 && strength >= 192)
        g_strlcpy(name, strength >= 256 ? SN_sha512 : SN_sha384, size);
}

static const char *digest_of(const PkiSigner *signer)
{
    return *signer->digest ? signer->digest : NULL;
}

/* The provider of the public key knows the identifier, so a new algorithm needs no line here. */
bool pki_signer_init(PkiSigner *signer, const PkiPrivateKey *key, GError **error)
{
    EVP_PKEY *public_key = pki_private_key_public(key);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    EVP_PKEY_CTX *key_context = NULL;
    OSSL_PARAM asked[] = {OSSL_PARAM_construct_octet_string(OSSL_SIGNATURE_PARAM_ALGORITHM_ID,
                                                            signer->algorithm, sizeof signer->algorithm),
                          OSSL_PARAM_END};

    *signer = (PkiSigner){key};
    choose_digest(public_key, signer->digest, sizeof signer->digest);
    if (!context
        || EVP_DigestVerifyInit_ex(context, &key_context, digest_of(signer), NULL, NULL, public_key, NULL)
            != 1
        || EVP_PKEY_CTX_get_params(key_context, asked) != 1 || !OSSL_PARAM_modified(asked))
        return fail(error, ERROR_USAGE, "a key of type %s cannot sign", EVP_PKEY_get0_type_name(public_key));
    signer->algorithm_size = asked->return_size;
    return true;
}

/* SEQUENCE { toBeSigned, algorithm, signature }. Takes over `encoded`, which an i2d function has made. */
static GBytes *sign_encoded(const PkiSigner *signer, uint8_t *encoded, int size, GError **error)
{
    if (size <= 0) {
        error_set_openssl(error, ERROR_SYSTEM, "cannot encode the certificate or request");
        return NULL;
    }

    g_autoptr(Blob) message = blob_new_copy(encoded, size);
    g_autoptr(AsnWriter) out = asn_writer_new();
    asn_open(out, ASN_SEQUENCE);
    asn_write_raw(out, (AsnBytes){encoded, size});
    OPENSSL_free(encoded);

    g_autoptr(GBytes) signature =
        pki_private_key_sign(signer->key, &(PkiSignRequest){message, digest_of(signer)}, error);
    if (!signature)
        return NULL;
    asn_write_raw(out, (AsnBytes){signer->algorithm, signer->algorithm_size});
    asn_write_bits(out, asn_bytes_of(signature));
    asn_close(out);
    return asn_writer_copy(out);
}

/* A certificate also names the algorithm inside its signed part. OpenSSL has no setter for that field. */
static bool set_inner_algorithm(const PkiSigner *signer, X509 *draft)
{
    const uint8_t *der = signer->algorithm;
    X509_ALGOR *algorithm = d2i_X509_ALGOR(NULL, &der, (long)signer->algorithm_size);
    bool set = algorithm && X509_ALGOR_copy((X509_ALGOR *)X509_get0_tbs_sigalg(draft), algorithm);

    X509_ALGOR_free(algorithm);
    return set;
}

X509 *pki_signer_sign_cert(const PkiSigner *signer, X509 *draft, GError **error)
{
    uint8_t *encoded = NULL;
    int size = set_inner_algorithm(signer, draft) ? i2d_re_X509_tbs(draft, &encoded) : 0;
    g_autoptr(GBytes) der = sign_encoded(signer, encoded, size, error);

    return der ? pki_cert_parse(g_bytes_get_data(der, NULL), g_bytes_get_size(der), error) : NULL;
}

X509_REQ *pki_signer_sign_request(const PkiSigner *signer, X509_REQ *draft, GError **error)
{
    uint8_t *encoded = NULL;
    int size = i2d_re_X509_REQ_tbs(draft, &encoded);
    g_autoptr(GBytes) der = sign_encoded(signer, encoded, size, error);

    if (!der)
        return NULL;

    AsnBytes bytes = asn_bytes_of(der);
    X509_REQ *request = d2i_X509_REQ(NULL, &bytes.data, (long)bytes.size);
    if (!request)
        error_set_openssl(error, ERROR_SYSTEM, "cannot make the request");
    ERR_clear_error();
    return request;
}
