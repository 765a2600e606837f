#include "crypto/provider/provider.h"

#include "crypto/cpu.h"

#include <openssl/provider.h>

enum {
    MAX_OFFERS = 5 * PROVIDER_SLOTS, /* a key type has five encoders */
    MAX_FUNCTIONS = 32,
};

static struct {
    OSSL_ALGORITHM list[MAX_OFFERS + 1];
    size_t count;
} offers[OSSL_OP__HIGHEST + 1];

static OSSL_FUNC_BIO_read_ex_fn *core_read;
static OSSL_FUNC_BIO_write_ex_fn *core_write;
static bool guest;

void provider_become_guest(void)
{
    guest = true;
}

bool provider_is_guest(void)
{
    return guest;
}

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

static const OSSL_PARAM *gettable(void *provider)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_utf8_ptr(OSSL_PROV_PARAM_NAME, NULL, 0),
        OSSL_PARAM_utf8_ptr(OSSL_PROV_PARAM_VERSION, NULL, 0),
        OSSL_PARAM_utf8_ptr(OSSL_PROV_PARAM_BUILDINFO, NULL, 0),
        OSSL_PARAM_int(OSSL_PROV_PARAM_STATUS, NULL),
        OSSL_PARAM_END,
    };

    (void)provider;
    return list;
}

static bool answer_constant(OSSL_PARAM *params, const char *key, const char *value)
{
    OSSL_PARAM *param = OSSL_PARAM_locate(params, key);

    return !param || OSSL_PARAM_set_utf8_ptr(param, value);
}

static int describe(void *provider, OSSL_PARAM *params)
{
    (void)provider;
    return answer_constant(params, OSSL_PROV_PARAM_NAME, "sealgate national algorithms")
        && answer_constant(params, OSSL_PROV_PARAM_VERSION, SEALGATE_VERSION)
        && answer_constant(params, OSSL_PROV_PARAM_BUILDINFO, cpu_level_name(cpu_level()))
        && provider_answer_size(params, OSSL_PROV_PARAM_STATUS, 1);
}

static void tear_down(void *provider)
{
    if (provider)
        OSSL_LIB_CTX_free(provider);
}

bool provider_connect(const OSSL_DISPATCH *core, const OSSL_DISPATCH **out)
{
    static const OSSL_DISPATCH functions[] = {
        PROVIDER_FUNCTION(PROVIDER_QUERY_OPERATION, query),
        PROVIDER_FUNCTION(PROVIDER_GETTABLE_PARAMS, gettable),
        PROVIDER_FUNCTION(PROVIDER_GET_PARAMS, describe),
        PROVIDER_FUNCTION(PROVIDER_TEARDOWN, tear_down),
        {0},
    };

    for (; core->function_id != 0; core++) {
        if (core->function_id == OSSL_FUNC_BIO_READ_EX)
            core_read = OSSL_FUNC_BIO_read_ex(core);
        else if (core->function_id == OSSL_FUNC_BIO_WRITE_EX)
            core_write = OSSL_FUNC_BIO_write_ex(core);
    }
    *out = functions;
    return core_read && core_write;
}

static int start(const OSSL_CORE_HANDLE *handle, const OSSL_DISPATCH *core, const OSSL_DISPATCH **out,
                 void **provider)
{
    (void)handle;
    *provider = NULL;
    return provider_connect(core, out);
}

OSSL_PROVIDER *provider_load_into(OSSL_LIB_CTX *context)
{
    return OSSL_PROVIDER_add_builtin(context, PROVIDER_NAME, start)
        ? OSSL_PROVIDER_load(context, PROVIDER_NAME)
        : NULL;
}

/* Loading any provider by name stops OpenSSL from falling back on its default one. The handles are kept in a
 * static variable, so that leak checkers do not report them. */
bool provider_load(void)
{
    static OSSL_PROVIDER *volatile loaded[3];

    loaded[0] = OSSL_PROVIDER_load(NULL, "default");
    loaded[1] = provider_load_into(NULL);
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
