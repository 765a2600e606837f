#include "pki/cert_set.h"

static unsigned hash_cert(const void *cert)
{
    const ASN1_BIT_STRING *signature;

    X509_get0_signature(&signature, NULL, cert);
    g_autoptr(GBytes) bytes = g_bytes_new_static(signature->data, signature->length);
    return g_bytes_hash(bytes);
}

static gboolean equal_certs(const void *a, const void *b)
{
    return X509_cmp(a, b) == 0;
}

GHashTable *pki_cert_set_new(void)
{
    return g_hash_table_new_full(hash_cert, equal_certs, (GDestroyNotify)X509_free, NULL);
}

bool pki_cert_set_add(GHashTable *set, X509 *cert)
{
    X509_check_purpose(cert, -1, 0);
    ERR_clear_error();
    return !g_hash_table_contains(set, cert) && X509_up_ref(cert) && g_hash_table_add(set, cert);
}
