#include "pki/cert/cache.h"

#include "base/lru.h"

enum {
    CAPACITY = 1 << 20 /* bytes of DER; OpenSSL's objects take several times as much */
};

static void *cert_ref(void *cert)
{
    X509_up_ref(cert);
    return cert;
}

static Lru *cache(void)
{
    static GMutex lock;
    static Lru *lru;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    return lru ? lru : (lru = lru_new(CAPACITY, cert_ref, (GDestroyNotify)X509_free));
}

X509 *pki_cert_cache_parse(const uint8_t *der, size_t size, GError **error)
{
    X509 *cert = lru_find(cache(), der, size);

    if (cert || !(cert = pki_cert_parse(der, size, error)))
        return cert;
    /* Do not cache these faults, because running out of memory looks the same. */
    if (X509_get0_pubkey(cert) && !(X509_get_extension_flags(cert) & EXFLAG_INVALID))
        lru_add(cache(), der, size, cert);
    ERR_clear_error();
    return cert;
}

void pki_cert_cache_clear(void)
{
    lru_clear(cache());
}
