#include "pki/trust/chain_cache.h"

enum {
    CAPACITY = 2 << 20
};

typedef struct {
    Lru *cache;
    X509_STORE_CTX_verify_fn verify; /* OpenSSL's last step, which checks signatures and dates */
} Validation;

Lru *pki_chain_cache_new(void)
{
    return lru_new(CAPACITY, NULL, NULL);
}

/* OpenSSL treats a certificate as expired during its last second. */
static bool is_current(const STACK_OF(X509) *chain, int64_t at)
{
    for (int i = 0; i < sk_X509_num(chain); i++)
        if (at < pki_cert_not_before(sk_X509_value(chain, i))
            || at >= pki_cert_not_after(sk_X509_value(chain, i)))
            return false;
    return true;
}

static GByteArray *encode(const STACK_OF(X509) *chain)
{
    GByteArray *joined = g_byte_array_new();

    for (int i = 0; i < sk_X509_num(chain); i++) {
        g_autoptr(GBytes) der = pki_cert_der(sk_X509_value(chain, i));

        g_byte_array_append(joined, g_bytes_get_data(der, NULL), g_bytes_get_size(der));
    }
    return joined;
}

static int verify_unless_known(X509_STORE_CTX *context)
{
    const Validation *validation = X509_STORE_CTX_get_app_data(context);
    const STACK_OF(X509) *chain = X509_STORE_CTX_get0_chain(context);
    g_autoptr(GByteArray) key = encode(chain);

    if (is_current(chain, X509_VERIFY_PARAM_get_time(X509_STORE_CTX_get0_param(context)))
        && lru_find(validation->cache, key->data, key->len))
        return 1;

    int outcome = validation->verify(context);
    if (outcome == 1)
        lru_add(validation->cache, key->data, key->len, GINT_TO_POINTER(true));
    return outcome;
}

bool pki_chain_cache_verify(Lru *cache, X509_STORE_CTX *context)
{
    Validation validation = {cache, X509_STORE_CTX_get_verify(context)};

    if (validation.verify && X509_STORE_CTX_set_app_data(context, &validation))
        X509_STORE_CTX_set_verify(context, verify_unless_known);

    bool valid = X509_verify_cert(context) == 1;
    X509_STORE_CTX_set_verify(context, validation.verify);
    return valid;
}
