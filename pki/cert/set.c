#include "pki/cert/set.h"

#include <string.h>

/* OpenSSL keeps this digest with the certificate. */
static unsigned hash_cert(const void *cert)
{
    uint8_t digest[EVP_MAX_MD_SIZE] = {0};
    unsigned hash;

    X509_digest(cert, EVP_sha1(), digest, NULL);
    memcpy(&hash, digest, sizeof hash);
    return hash;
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
