#include "pki/issue/issue.h"

#include "crypto/crypto.h"
#include "pki/cert/key.h"
#include "pki/cert/software_key.h"
#include "pki/issue/signer.h"

#include <openssl/rsa.h>

#define LAST_TIME INT64_C(253402300799) /* the end of the year 9999 */

enum {
    SERIAL_BITS = 127
};

EVP_PKEY *pki_key_generate(const char *type, const char *group, unsigned bits, GError **error)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, type, CRYPTO_KEY_MAKERS);
    EVP_PKEY *key = NULL;

    if (!context || EVP_PKEY_keygen_init(context) != 1
        || (group && EVP_PKEY_CTX_set_group_name(context, group) != 1)
        || (bits && EVP_PKEY_CTX_set_rsa_keygen_bits(context, (int)bits) != 1)
        || EVP_PKEY_generate(context, &key) != 1) {
        g_autofree char *what = g_strdup_printf("cannot make a key of type %s", type);

        error_set_openssl(error, ERROR_UNSUPPORTED, what);
    }
    return key;
}

PkiPrivateKey *pki_issue_key(const char *type, const char *group, unsigned bits, GError **error)
{
    g_autoptr(EVP_PKEY) pair = pki_key_generate(type, group, bits, error);

    return pair ? pki_software_key_new(pair, error) : NULL;
}

static bool request_alt_names(X509_REQ *request, GENERAL_NAMES *alt_names)
{
    STACK_OF(X509_EXTENSION) *extensions = NULL;
    bool added = sk_GENERAL_NAME_num(alt_names) == 0
        || (X509V3_add1_i2d(&extensions, NID_subject_alt_name, alt_names, 0, X509V3_ADD_DEFAULT) == 1
            && X509_REQ_add_extensions(request, extensions));

    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
    return added;
}

X509_REQ *pki_issue_request(const PkiSubject *subject, const PkiPrivateKey *key, GError **error)
{
    g_autoptr(GENERAL_NAMES) alt_names = pki_subject_alt_names(subject, error);
    g_autoptr(X509_NAME) name = alt_names ? pki_subject_name(subject, error) : NULL;
    g_autoptr(X509_REQ) request = X509_REQ_new();
    PkiSigner signer;

    if (!name || !pki_signer_init(&signer, key, error))
        return NULL;
    if (!request || !X509_REQ_set_subject_name(request, name) || !X509_REQ_set_pubkey(request, subject->key)
        || !request_alt_names(request, alt_names)) {
        error_set_openssl(error, ERROR_SYSTEM, "cannot make the request");
        return NULL;
    }
    return pki_signer_sign_request(&signer, request, error);
}

/* RFC 8813 and RFC 9295 forbid keyEncipherment for the international curves. Some national profiles build key
 * transport on key agreement. Their software may look for either bit, so we set both. */
static const char *encryption_usage(const PkiSubject *subject)
{
    EVP_PKEY *key = subject->key;

    if (!pki_key_can_derive(key))
        return pki_key_can_encrypt(key) ? ",keyEncipherment" : "";
    if (subject->style.agreement_only || EVP_PKEY_is_a(key, "EC") || !pki_key_can_sign(key))
        return ",keyAgreement";
    return ",keyEncipherment,keyAgreement";
}

/* In OpenSSL's configuration syntax. */
static char *key_usage(const PkiSubject *subject, GError **error)
{
    PkiIssueUsage usage = subject->usage;
    const char *signing = usage == PKI_ISSUE_CA ? ",keyCertSign,cRLSign" : ",digitalSignature,nonRepudiation";
    const char *encryption =
        usage == PKI_ISSUE_BOTH || usage == PKI_ISSUE_ENCRYPT ? encryption_usage(subject) : "";

    if (usage == PKI_ISSUE_ENCRYPT || !pki_key_can_sign(subject->key))
        signing = "";
    if (!*signing && !*encryption)
        return fail_null(error, ERROR_USAGE, "a key of type %s cannot %s",
                         EVP_PKEY_get0_type_name(subject->key),
                         usage == PKI_ISSUE_ENCRYPT ? "encrypt" : "sign");
    return g_strconcat("critical", signing, encryption, NULL);
}

static bool add_extension(X509 *cert, int nid, const char *value)
{
    g_autoptr(X509_EXTENSION) extension = X509V3_EXT_nconf_nid(NULL, NULL, nid, value);

    return extension && X509_add_ext(cert, extension, -1);
}

/* RFC 5280 4.2.1.2, method 1. */
static ASN1_OCTET_STRING *key_id_of(const X509 *cert, const char *digest_name)
{
    g_autoptr(EVP_MD) algorithm = EVP_MD_fetch(NULL, digest_name ? digest_name : SN_sha1, NULL);
    ASN1_OCTET_STRING *id = X509_get_ext_d2i(cert, NID_subject_key_identifier, NULL, NULL);
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size;

    if (id)
        return id;
    id = ASN1_OCTET_STRING_new();
    if (id && algorithm && X509_pubkey_digest(cert, algorithm, digest, &size)
        && ASN1_OCTET_STRING_set(id, digest, (int)size))
        return id;
    ASN1_OCTET_STRING_free(id);
    return NULL;
}

static bool add_key_ids(X509 *cert, const X509 *issuer, const char *digest)
{
    ASN1_OCTET_STRING *id = key_id_of(cert, digest);
    AUTHORITY_KEYID authority = {.keyid = key_id_of(issuer, digest)};
    bool added = id && authority.keyid
        && X509_add1_ext_i2d(cert, NID_subject_key_identifier, id, 0, X509V3_ADD_DEFAULT) == 1
        && X509_add1_ext_i2d(cert, NID_authority_key_identifier, &authority, 0, X509V3_ADD_DEFAULT) == 1;

    ASN1_OCTET_STRING_free(id);
    ASN1_OCTET_STRING_free(authority.keyid);
    return added;
}

static bool add_extensions(X509 *cert, bool is_ca, const char *usage, GENERAL_NAMES *alt_names)
{
    return add_extension(cert, NID_basic_constraints, is_ca ? "critical,CA:TRUE" : "critical,CA:FALSE")
        && add_extension(cert, NID_key_usage, usage)
        && (is_ca || add_extension(cert, NID_ext_key_usage, "emailProtection"))
        && (sk_GENERAL_NAME_num(alt_names) == 0
            || X509_add1_ext_i2d(cert, NID_subject_alt_name, alt_names, 0, X509V3_ADD_DEFAULT) == 1);
}

static bool set_fields(X509 *cert, const PkiSubject *subject, const X509_NAME *name, const X509 *issuer)
{
    g_autoptr(BIGNUM) serial = BN_new();

    return serial && BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY)
        && BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(cert)) && X509_set_version(cert, X509_VERSION_3)
        && X509_set_subject_name(cert, name) && X509_set_issuer_name(cert, X509_get_subject_name(issuer))
        && ASN1_TIME_set(X509_getm_notBefore(cert), subject->not_before)
        && ASN1_TIME_set(X509_getm_notAfter(cert), subject->not_after) && X509_set_pubkey(cert, subject->key);
}

static bool check_dates_and_issuer(const PkiSubject *subject, X509 *issuer, const PkiPrivateKey *issuer_key,
                                   GError **error)
{
    if (subject->not_before < 0 || subject->not_after < subject->not_before || subject->not_after > LAST_TIME)
        return fail(error, ERROR_USAGE,
                    "the validity must start before it ends, and lie between the years 1970 and 9999");
    if (!issuer)
        return true;
    if (!pki_private_key_matches(issuer_key, issuer))
        return fail(error, ERROR_NO_KEY, "the CA key does not match the CA certificate");
    return X509_check_ca(issuer)
        || fail(error, ERROR_UNTRUSTED, "the issuer's certificate is not that of a CA");
}

X509 *pki_issue_certificate(const PkiSubject *subject, X509 *issuer, const PkiPrivateKey *issuer_key,
                            GError **error)
{
    if (!check_dates_and_issuer(subject, issuer, issuer_key, error))
        return NULL;
    g_autoptr(GENERAL_NAMES) alt_names = pki_subject_alt_names(subject, error);
    g_autoptr(X509_NAME) name = alt_names ? pki_subject_name(subject, error) : NULL;
    g_autofree char *usage = name ? key_usage(subject, error) : NULL;
    g_autoptr(X509) cert = X509_new();
    PkiSigner signer;

    if (!usage || !pki_signer_init(&signer, issuer_key, error))
        return NULL;
    if (!cert || !set_fields(cert, subject, name, issuer ? issuer : cert)
        || !add_extensions(cert, subject->usage == PKI_ISSUE_CA, usage, alt_names)
        || !add_key_ids(cert, issuer ? issuer : cert, subject->style.key_id_digest)) {
        error_set_openssl(error, ERROR_SYSTEM, "cannot make the certificate");
        return NULL;
    }
    return pki_signer_sign_cert(&signer, cert, error);
}
