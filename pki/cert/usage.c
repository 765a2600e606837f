/* We do not use OpenSSL's S/MIME purposes, because they demand keyEncipherment even of a key that can only do
 * key agreement. */
#include "pki/cert/usage.h"

#include "base/text.h"
#include "crypto/dstu/dstu.h"
#include "crypto/gost/gost.h"
#include "pki/cert/key.h"

enum {
    MIN_RSA_BITS = 2048,
    MIN_SECURITY_BITS = 112, /* of keys and of digests */
};

bool pki_cert_check_dates(X509 *cert, int64_t at, GError **error)
{
    int64_t not_before = pki_cert_not_before(cert), not_after = pki_cert_not_after(cert);

    if (not_before <= at && at <= not_after)
        return true;
    if (not_before == INT64_MAX || not_after == INT64_MIN)
        return fail(error, ERROR_UNTRUSTED, "has unreadable dates");
    g_autofree char *date = text_date(at > not_after ? not_after : not_before);
    if (at > not_after)
        return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_EXPIRED, "expired on %s", date);
    return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_NOT_YET_VALID, "is not valid before %s", date);
}

bool pki_cert_states_purpose(X509 *cert, uint32_t purposes)
{
    return X509_get_extension_flags(cert) & EXFLAG_XKUSAGE && X509_get_extended_key_usage(cert) & purposes;
}

bool pki_cert_check_purpose(X509 *cert, PkiUse use, GError **error)
{
    return (X509_get_extended_key_usage(cert)
            & ((use == PKI_USE_STAMP ? XKU_TIMESTAMP : XKU_SMIME) | XKU_ANYEKU))
        || fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE, "is not for %s (extended key usage)",
                         use == PKI_USE_STAMP ? "time-stamps" : "mail");
}

int pki_cert_excuse_extensions(int passed, X509_STORE_CTX *context)
{
    X509 *cert = X509_STORE_CTX_get_current_cert(context);

    if (passed || X509_STORE_CTX_get_error(context) != X509_V_ERR_UNHANDLED_CRITICAL_EXTENSION)
        return passed;
    for (int i = 0; i < X509_get_ext_count(cert); i++) {
        __auto_type extension = X509_get_ext(cert, i); /* const since OpenSSL 4.0 */

        if (X509_EXTENSION_get_critical(extension) && !X509_supported_extension(extension)
            && OBJ_obj2nid(X509_EXTENSION_get_object(extension)) != NID_qcStatements)
            return false;
    }
    return true;
}

static bool check_signing(X509 *cert, EVP_PKEY *key, GError **error)
{
    if (!(X509_get_key_usage(cert) & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION)))
        return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE,
                             "is not for signing (key usage)");
    return pki_key_can_sign(key)
        || fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE, "is not for signing (%s key)",
                         EVP_PKEY_get0_type_name(key));
}

/* The answer depends only on the key's type, and OpenSSL is slow to find that an operation is missing. So a
 * yes is cached. A no is not, because running out of memory looks the same. */
static bool can_receive(EVP_PKEY *key)
{
    static GMutex lock;
    static GSList *usable_types; /* of GQuark: the names of types */
    void *type = GUINT_TO_POINTER(g_quark_from_string(EVP_PKEY_get0_type_name(key)));
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (g_slist_find(usable_types, type))
        return true;
    if (!pki_key_can_encrypt(key) && !pki_key_can_derive(key))
        return false;
    if (type)
        usable_types = g_slist_prepend(usable_types, type);
    return true;
}

static bool check_encryption(X509 *cert, EVP_PKEY *key, GError **error)
{
    /* National CAs set either bit, no matter how the key is used. For RSA, only keyEncipherment has a
     * meaning. */
    uint32_t wanted = KU_KEY_ENCIPHERMENT | (EVP_PKEY_is_a(key, "RSA") ? 0 : KU_KEY_AGREEMENT);

    if (!(X509_get_key_usage(cert) & wanted))
        return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE,
                             "is not for encryption (key usage)");
    return can_receive(key)
        || fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE, "is not for encryption (%s key)",
                         EVP_PKEY_get0_type_name(key));
}

bool pki_cert_check_key_use(X509 *cert, PkiUse use, GError **error)
{
    g_autoptr(GError) cause = NULL;
    EVP_PKEY *key = pki_cert_key(cert, &cause);

    if (!key)
        return fail(error, ERROR_UNTRUSTED, "cannot be used: %s", cause->message);
    if (X509_get_extension_flags(cert) & EXFLAG_INVALID)
        return fail(error, ERROR_UNTRUSTED, "has a damaged extension");
    /* RFC 3161 2.3. No setting turns this check off, because then any signer could issue time-stamps. */
    if (use == PKI_USE_STAMP && !pki_cert_states_purpose(cert, XKU_TIMESTAMP))
        return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_KEY_USAGE,
                             "is not for time-stamps (extended key usage)");
    return use == PKI_USE_ENCRYPT ? check_encryption(cert, key, error) : check_signing(cert, key, error);
}

bool pki_cert_check_use(X509 *cert, PkiUse use, GError **error)
{
    return pki_cert_check_key_use(cert, use, error) && pki_cert_check_purpose(cert, use, error);
}

char *pki_key_weakness(const EVP_PKEY *key)
{
    int bits = EVP_PKEY_get_bits(key);

    if (EVP_PKEY_is_a(key, "DSA"))
        return g_strdup("DSA");
    /* This standard is withdrawn, and its digest has a collision attack. */
    if (EVP_PKEY_is_a(key, GOST_KEY_2001))
        return g_strdup("GOST R 34.10-2001");
    /* The current standard lists curves of 163 bits and more, and our provider loads no shorter ones. */
    if (EVP_PKEY_is_a(key, DSTU_KEY) || EVP_PKEY_is_a(key, DSTU_KEY_BIG_ENDIAN))
        return NULL;
    /* OpenSSL rounds the strength of a modulus a little under 2048 bits up to 112. */
    bool rsa = EVP_PKEY_is_a(key, "RSA") || EVP_PKEY_is_a(key, "RSA-PSS");
    if (rsa ? bits >= MIN_RSA_BITS : EVP_PKEY_get_security_bits(key) >= MIN_SECURITY_BITS)
        return NULL;
    return g_strdup_printf("%s with %d bits", EVP_PKEY_get0_type_name(key), bits);
}

bool pki_cert_check_key_strength(X509 *cert, GError **error)
{
    const EVP_PKEY *key = X509_get0_pubkey(cert);
    g_autofree char *weakness = key ? pki_key_weakness(key) : g_strdup("unreadable");

    return !weakness || fail(error, ERROR_WEAK, "has a weak key (%s)", weakness);
}

bool pki_cert_check_digest_strength(X509 *cert, GError **error)
{
    int digest = NID_undef, bits = 0;

    if (X509_get_signature_info(cert, &digest, NULL, &bits, NULL) && bits >= MIN_SECURITY_BITS)
        return true;
    return fail(error, ERROR_WEAK, "is signed with a weak digest (%s)", OBJ_nid2sn(digest));
}
