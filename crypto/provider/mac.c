#include "crypto/provider/mac.h"

#include <openssl/evp.h>
#include <string.h>

typedef struct {
    const ProviderMac *mac;
    uint8_t key[EVP_MAX_KEY_LENGTH];
    bool has_key, started;
    max_align_t state[];
} Context;

static const ProviderMac *slots[PROVIDER_SLOTS];

static Context *new_context(const ProviderMac *mac)
{
    Context *context = OPENSSL_zalloc(sizeof *context + mac->state_size);

    if (context)
        context->mac = mac;
    return context;
}

static void *copy_context(void *self)
{
    const Context *context = self;

    return OPENSSL_memdup(context, sizeof *context + context->mac->state_size);
}

static void free_context(void *self)
{
    Context *context = self;

    if (context)
        OPENSSL_clear_free(context, sizeof *context + context->mac->state_size);
}

static bool take_key(Context *context, const void *key, size_t size)
{
    context->has_key = size == context->mac->key_size;
    if (!context->has_key)
        return PROVIDER_FAIL(INVALID_KEY_LENGTH, "%s takes %zu bytes", context->mac->name,
                             context->mac->key_size);
    memcpy(context->key, key, size);
    return true;
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    const OSSL_PARAM *key = OSSL_PARAM_locate_const(params, OSSL_MAC_PARAM_KEY);
    const void *data = NULL;
    size_t size = 0;

    if (context->started)
        return PROVIDER_FAIL(INVALID_STATE, "%s takes no settings once data has passed", context->mac->name);
    return (!key || (OSSL_PARAM_get_octet_string_ptr(key, &data, &size) && take_key(context, data, size)))
        && (!context->mac->configure || context->mac->configure(context->state, params));
}

static int get_params(void *self, OSSL_PARAM *params)
{
    return provider_answer_size(params, OSSL_MAC_PARAM_SIZE, ((Context *)self)->mac->size);
}

static const OSSL_PARAM *gettable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {OSSL_PARAM_size_t(OSSL_MAC_PARAM_SIZE, NULL), OSSL_PARAM_END};

    (void)self, (void)provider;
    return list;
}

static int prepare(void *self, const uint8_t *key, size_t size, const OSSL_PARAM *params)
{
    Context *context = self;

    context->started = false;
    return set_params(context, params) && (!key || take_key(context, key, size));
}

static bool ensure_started(Context *context)
{
    if (!context->has_key)
        return PROVIDER_FAIL(NO_KEY_SET, "%s", context->mac->name);
    if (!context->started)
        context->mac->start(context->state, context->key);
    context->started = true;
    return true;
}

static int update(void *self, const uint8_t *data, size_t size)
{
    Context *context = self;

    if (!ensure_started(context))
        return 0;
    context->mac->update(context->state, data, size);
    return 1;
}

static int finish(void *self, uint8_t *out, size_t *size, size_t capacity)
{
    Context *context = self;

    if (capacity < context->mac->size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", context->mac->name);
    *size = context->mac->size;
    return ensure_started(context) && context->mac->finish(context->state, out);
}

#define DEFINE_SLOT(n)                                                                                       \
    static void *new_##n(void *provider)                                                                     \
    {                                                                                                        \
        (void)provider;                                                                                      \
        return new_context(slots[n]);                                                                        \
    }                                                                                                        \
    static const OSSL_PARAM *settable_##n(void *self, void *provider)                                        \
    {                                                                                                        \
        (void)self, (void)provider;                                                                          \
        return slots[n]->settings;                                                                           \
    }
#define LIST_SLOT(n)                                                                                         \
    {PROVIDER_FUNCTION(MAC_NEWCTX, new_##n), PROVIDER_FUNCTION(MAC_SETTABLE_CTX_PARAMS, settable_##n)},

PROVIDER_EACH_SLOT(DEFINE_SLOT)

bool provider_add_mac(const ProviderMac *mac)
{
    static const OSSL_DISPATCH own[][3] = {PROVIDER_EACH_SLOT(LIST_SLOT)};
    static const OSSL_DISPATCH shared[] = {
        PROVIDER_FUNCTION(MAC_DUPCTX, copy_context),
        PROVIDER_FUNCTION(MAC_FREECTX, free_context),
        PROVIDER_FUNCTION(MAC_INIT, prepare),
        PROVIDER_FUNCTION(MAC_UPDATE, update),
        PROVIDER_FUNCTION(MAC_FINAL, finish),
        PROVIDER_FUNCTION(MAC_GET_CTX_PARAMS, get_params),
        PROVIDER_FUNCTION(MAC_GETTABLE_CTX_PARAMS, gettable),
        PROVIDER_FUNCTION(MAC_SET_CTX_PARAMS, set_params),
        {0},
    };
    static size_t used;
    ProviderNames names = {0};

    if (used == PROVIDER_SLOTS || mac->key_size > EVP_MAX_KEY_LENGTH)
        return false;
    slots[used] = mac;
    return provider_names_add(&names, mac->name, mac->oid)
        && provider_offer(OSSL_OP_MAC, names.text, PROVIDER_PROPERTIES, shared, own[used++]);
}
