#include "pki/cert/cert.h"

#include "base/text.h"
#include "pki/cert/key.h"

#include <time.h>

X509 *pki_cert_parse(const uint8_t *der, size_t size, GError **error)
{
    const uint8_t *end = der;
    g_autoptr(X509) cert = size > 0 && size <= G_MAXINT ? d2i_X509(NULL, &end, (long)size) : NULL;

    if (!cert)
        return fail_null(error, ERROR_MALFORMED, "the certificate is damaged");
    if (end != der + size)
        return fail_null(error, ERROR_MALFORMED, "the certificate is followed by other data");
    /* Fills OpenSSL's cache of the extensions while only one thread knows the certificate. */
    X509_check_purpose(cert, -1, 0);
    ERR_clear_error();
    return g_steal_pointer(&cert);
}

GBytes *pki_cert_der(X509 *cert)
{
    int size = i2d_X509(cert, NULL);

    g_assert(size > 0);
    uint8_t *der = g_malloc(size), *end = der;
    i2d_X509(cert, &end);
    return g_bytes_new_take(der, size);
}

GPtrArray *pki_certs_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)X509_free);
}

bool pki_certs_contain(const GPtrArray *certs, const X509 *cert)
{
    bool found = false;

    for (unsigned i = 0; i < certs->len && !found; i++)
        found = X509_cmp(certs->pdata[i], cert) == 0;
    ERR_clear_error();
    return found;
}

void pki_certs_add(GPtrArray *certs, X509 *cert)
{
    if (!pki_certs_contain(certs, cert) && X509_up_ref(cert))
        g_ptr_array_add(certs, cert);
}

static int compare_certs(const void *one, const void *other)
{
    return X509_cmp(one, other);
}

/* With a tree, because the imported CAs can be a thousand. */
void pki_certs_add_all(GPtrArray *certs, const GPtrArray *more)
{
    if (!more || more->len == 0)
        return;

    g_autoptr(GTree) known = g_tree_new(compare_certs);
    for (unsigned i = 0; i < certs->len; i++)
        g_tree_insert(known, certs->pdata[i], NULL);
    for (unsigned i = 0; i < more->len; i++) {
        int count = g_tree_nnodes(known);

        g_tree_insert(known, more->pdata[i], NULL);
        if (g_tree_nnodes(known) > count && X509_up_ref(more->pdata[i]))
            g_ptr_array_add(certs, more->pdata[i]);
    }
    ERR_clear_error();
}

EVP_PKEY *pki_cert_key(X509 *cert, GError **error)
{
    EVP_PKEY *key = X509_get0_pubkey(cert);
    X509_ALGOR *algorithm;

    if (!key) {
        X509_PUBKEY_get0_param(NULL, NULL, NULL, &algorithm, X509_get_X509_PUBKEY(cert));
        pki_key_explain_failure(algorithm, error);
    }
    return key;
}

char *pki_serial_text(const ASN1_INTEGER *serial)
{
    g_autofree char *hex = text_hex(ASN1_STRING_get0_data(serial), ASN1_STRING_length(serial));

    return g_strconcat(ASN1_STRING_type(serial) == V_ASN1_NEG_INTEGER ? "-" : "", hex, NULL);
}

static int64_t unix_time(const ASN1_TIME *time, int64_t if_unreadable)
{
    struct tm parts;

    if (ASN1_TIME_to_tm(time, &parts))
        return timegm(&parts);
    ERR_clear_error();
    return if_unreadable;
}

int64_t pki_time(const ASN1_TIME *stated)
{
    return stated ? unix_time(stated, 0) : 0;
}

/* With an unreadable date, the certificate is never valid. */
int64_t pki_cert_not_before(X509 *cert)
{
    return unix_time(X509_get0_notBefore(cert), INT64_MAX);
}

int64_t pki_cert_not_after(X509 *cert)
{
    return unix_time(X509_get0_notAfter(cert), INT64_MIN);
}

GPtrArray *pki_certs_above(X509 *cert, const GPtrArray *certs)
{
    GPtrArray *above = pki_certs_new();

    for (unsigned next = 0; cert; cert = next < above->len ? above->pdata[next++] : NULL)
        for (unsigned i = 0; i < certs->len; i++)
            if (!(X509_get_extension_flags(certs->pdata[i]) & EXFLAG_SS) && X509_check_ca(certs->pdata[i])
                && X509_check_issued(certs->pdata[i], cert) == X509_V_OK)
                pki_certs_add(above, certs->pdata[i]);
    ERR_clear_error();
    return above;
}

char *pki_cert_fingerprint(X509 *cert)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size;

    if (!X509_digest(cert, EVP_sha256(), digest, &size))
        g_error("out of memory");
    return text_hex(digest, size);
}

char *pki_cert_key_id(X509 *cert)
{
    EVP_PKEY *key = pki_cert_key(cert, NULL);
    g_autoptr(GBytes) value = key ? pki_key_public_value(key) : NULL;
    const ASN1_BIT_STRING *encoded = X509_get0_pubkey_bitstr(cert);

    return value ? g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, value)
                 : g_compute_checksum_for_data(G_CHECKSUM_SHA256, ASN1_STRING_get0_data(encoded),
                                               ASN1_STRING_length(encoded));
}

bool pki_cert_names(X509 *cert, const char *address)
{
    g_auto(GStrv) addresses = pki_cert_addresses(cert);

    return g_strv_contains((const char *const *)addresses, address);
}
