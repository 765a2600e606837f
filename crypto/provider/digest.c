#include "crypto/provider/digest.h"

#include <openssl/objects.h>
#include <string.h>

typedef struct {
    const ProviderDigest *digest;
    max_align_t state[];
} Context;

static const ProviderDigest *slots[PROVIDER_SLOTS];

static Context *new_context(const ProviderDigest *digest)
{
    Context *context = OPENSSL_zalloc(sizeof *context + digest->state_size);

    if (context)
        context->digest = digest;
    return context;
}

static void *copy_context(void *self)
{
    const Context *context = self;

    return OPENSSL_memdup(context, sizeof *context + context->digest->state_size);
}

static void free_context(void *self)
{
    Context *context = self;

    if (context)
        OPENSSL_clear_free(context, sizeof *context + context->digest->state_size);
}

static int start(void *self, const OSSL_PARAM *params)
{
    Context *context = self;

    context->digest->start(context->state, context->digest->size);
    return !context->digest->configure || context->digest->configure(context->state, params);
}

static int update(void *self, const uint8_t *data, size_t size)
{
    Context *context = self;

    context->digest->update(context->state, data, size);
    return 1;
}

static int finish(void *self, uint8_t *out, size_t *size, size_t capacity)
{
    Context *context = self;

    if (capacity < context->digest->size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "%s", context->digest->name);
    context->digest->finish(context->state, out);
    *size = context->digest->size;
    return 1;
}

static int describe(const ProviderDigest *digest, OSSL_PARAM *params)
{
    return provider_answer_size(params, OSSL_DIGEST_PARAM_SIZE, digest->size)
        && provider_answer_size(params, OSSL_DIGEST_PARAM_BLOCK_SIZE, digest->block_size);
}

#define DEFINE_SLOT(n)                                                                                       \
    static void *new_##n(void *provider)                                                                     \
    {                                                                                                        \
        (void)provider;                                                                                      \
        return new_context(slots[n]);                                                                        \
    }                                                                                                        \
    static int describe_##n(OSSL_PARAM *params)                                                              \
    {                                                                                                        \
        return describe(slots[n], params);                                                                   \
    }
#define LIST_SLOT(n)                                                                                         \
    {PROVIDER_FUNCTION(DIGEST_NEWCTX, new_##n), PROVIDER_FUNCTION(DIGEST_GET_PARAMS, describe_##n)},

PROVIDER_EACH_SLOT(DEFINE_SLOT)

bool provider_add_digest(const ProviderDigest *digest)
{
    static const OSSL_DISPATCH own[][3] = {PROVIDER_EACH_SLOT(LIST_SLOT)};
    static const OSSL_DISPATCH shared[] = {
        PROVIDER_FUNCTION(DIGEST_DUPCTX, copy_context), PROVIDER_FUNCTION(DIGEST_FREECTX, free_context),
        PROVIDER_FUNCTION(DIGEST_INIT, start),          PROVIDER_FUNCTION(DIGEST_UPDATE, update),
        PROVIDER_FUNCTION(DIGEST_FINAL, finish),        {0},
    };
    static size_t used;
    ProviderNames names = {0};

    if (used == PROVIDER_SLOTS)
        return false;
    slots[used] = digest;
    return provider_names_add(&names, digest->name, digest->oid)
        && provider_offer(OSSL_OP_DIGEST, names.text,
                          digest->preferred ? PROVIDER_PREFERRED : PROVIDER_PROPERTIES, shared, own[used++]);
}

const ProviderDigest *provider_digest_at(size_t index)
{
    return index < PROVIDER_SLOTS ? slots[index] : NULL;
}

int provider_digest_nid(const char *name)
{
    for (size_t i = 0; i < PROVIDER_SLOTS && slots[i]; i++)
        if (slots[i]->oid && strcmp(slots[i]->name, name) == 0)
            return OBJ_txt2nid(slots[i]->oid);
    return OBJ_txt2nid(name);
}
