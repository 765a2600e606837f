#include "crypto/provider/provider.h"

#include <openssl/provider.h>

enum {
    MAX_OFFERS = 4 * PROVIDER_SLOTS, /* a key type has four encoders */
    MAX_FUNCTIONS = 32,
};

static struct {
    OSSL_ALGORITHM list[MAX_OFFERS + 1];
    size_t count;
} offers[OSSL_OP__HIGHEST + 1];

static OSSL_FUNC_BIO_read_ex_fn *core_read;
static OSSL_FUNC_BIO_write_ex_fn *core_write;

static bool append_functions(OSSL_DISPATCH *all, size_t *count, const OSSL_DISPATCH *more)
{
    for (; more && more->function_id != 0; more++) {
        if (*count == MAX_FUNCTIONS)
            return false;
        all[(*count)++] = *more;
    }
    return true;
}

bool provider_offer(int operation, const char *names, const char *properties, const OSSL_DISPATCH *shared,
                    const OSSL_DISPATCH *own)
{
    OSSL_DISPATCH *functions = OPENSSL_zalloc((MAX_FUNCTIONS + 1) * sizeof *functions);
    char *kept_names = OPENSSL_strdup(names);
    size_t count = 0;

    if (!functions || !kept_names || offers[operation].count == MAX_OFFERS
        || !append_functions(functions, &count, shared) || !append_functions(functions, &count, own)) {
        OPENSSL_free(functions);
        OPENSSL_free(kept_names);
        return false;
    }
    offers[operation].list[offers[operation].count++] = (OSSL_ALGORITHM){kept_names, properties, functions};
    return true;
}

static const OSSL_ALGORITHM *query(void *provider, int operation, int *no_cache)
{
    (void)provider;
    *no_cache = 0;
    return operation > 0 && operation <= OSSL_OP__HIGHEST && offers[operation].count > 0
        ? offers[operation].list
        : NULL;
}

static int start(const OSSL_CORE_HANDLE *handle, const OSSL_DISPATCH *core, const OSSL_DISPATCH **out,
                 void **provider)
{
    static const OSSL_DISPATCH functions[] = {PROVIDER_FUNCTION(PROVIDER_QUERY_OPERATION, query), {0}};

    for (; core->function_id != 0; core++) {
        if (core->function_id == OSSL_FUNC_BIO_READ_EX)
            core_read = OSSL_FUNC_BIO_read_ex(core);
        else if (core->function_id == OSSL_FUNC_BIO_WRITE_EX)
            core_write = OSSL_FUNC_BIO_write_ex(core);
    }
    *out = functions;
    *provider = (void *)handle;
    return core_read && core_write;
}

/* Loading any provider by name stops OpenSSL from falling back on its default one. The handles stay where a
 * leak checker finds them. */
bool provider_load(void)
{
    static OSSL_PROVIDER *volatile loaded[3];

    if (!OSSL_PROVIDER_add_builtin(NULL, PROVIDER_NAME, start))
        return false;
    loaded[0] = OSSL_PROVIDER_load(NULL, "default");
    loaded[1] = OSSL_PROVIDER_load(NULL, PROVIDER_NAME);
    /* For reading RC2 and DES. Where it is not installed, they are unsupported algorithms. */
    loaded[2] = OSSL_PROVIDER_load(NULL, "legacy");
    ERR_clear_error();
    return loaded[0] && loaded[1];
}

bool provider_read(OSSL_CORE_BIO *in, uint8_t *data, size_t size)
{
    for (size_t done = 0, step = 0; done < size; done += step)
        if (!core_read(in, data + done, size - done, &step) || step == 0)
            return false;
    return true;
}

bool provider_write(OSSL_CORE_BIO *out, const void *data, size_t size)
{
    for (size_t done = 0, step = 0; done < size; done += step)
        if (!core_write(out, (const uint8_t *)data + done, size - done, &step) || step == 0)
            return false;
    return true;
}
