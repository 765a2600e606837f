/* OpenSSL's SM2 signature, with the standard ID as its default (GB/T 32918.2 5.5). */
#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"

#include <string.h>

enum {
    MAX_IDS = 2
};

typedef struct {
    const SmKey *key;
    bool signs, has_data;
    EVP_MD_CTX *attempts[MAX_IDS]; /* one for each ID, as the ID is hashed before the message */
    size_t count;
} Context;

static void *new_context(void *provider, const char *properties)
{
    (void)provider, (void)properties;
    return OPENSSL_zalloc(sizeof(Context));
}

static void drop_attempts(Context *context)
{
    while (context->count > 0)
        EVP_MD_CTX_free(context->attempts[--context->count]);
}

static void free_context(void *self)
{
    if (self)
        drop_attempts(self);
    OPENSSL_free(self);
}

static void *copy_context(void *self)
{
    const Context *context = self;
    Context *copy = OPENSSL_memdup(context, sizeof *context);

    if (!copy)
        return NULL;
    for (copy->count = 0; copy->count < context->count;) {
        const EVP_MD_CTX *original = context->attempts[copy->count];
        EVP_MD_CTX *attempt = copy->attempts[copy->count++] = EVP_MD_CTX_new();

        if (!attempt || !EVP_MD_CTX_copy_ex(attempt, original)) {
            free_context(copy);
            return NULL;
        }
    }
    return copy;
}

/* The ID is set after the init call, as OpenSSL 3.0.17 refuses it there. */
static bool add_attempt(Context *context, const void *id, size_t size)
{
    OSSL_PARAM params[] = {OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_DIST_ID, (void *)id, size),
                           OSSL_PARAM_END};
    EVP_MD_CTX *attempt = context->attempts[context->count++] = EVP_MD_CTX_new();
    EVP_PKEY_CTX *inner = NULL;

    return attempt
        && (context->signs ? EVP_DigestSignInit_ex : EVP_DigestVerifyInit_ex)(
               attempt, &inner, "SM3", NULL, SM_INNER, context->key->inner, NULL)
        > 0
        && EVP_PKEY_CTX_set_params(inner, params) > 0;
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    const OSSL_PARAM *id = OSSL_PARAM_locate_const(params, OSSL_PKEY_PARAM_DIST_ID);

    if (!id)
        return 1;
    if (context->has_data || context->count == 0)
        return PROVIDER_FAIL(INVALID_STATE, "the SM2 ID must be set before the message");
    drop_attempts(context);
    return add_attempt(context, id->data_size ? id->data : "", id->data_size);
}

static bool is_sm3(const char *name)
{
    EVP_MD *digest = EVP_MD_fetch(NULL, name, NULL);
    bool is = digest && EVP_MD_is_a(digest, "SM3");

    EVP_MD_free(digest);
    return is;
}

static int start(Context *context, bool signs, const char *digest, const SmKey *key, const OSSL_PARAM *params)
{
    drop_attempts(context);
    *context = (Context){.key = key ? key : context->key, .signs = signs};
    if (digest && *digest && !is_sm3(digest))
        return PROVIDER_FAIL(INVALID_DIGEST, "SM2 goes with SM3, not %s", digest);
    return add_attempt(context, SM_STANDARD_ID, strlen(SM_STANDARD_ID))
        && (signs || add_attempt(context, "", 0)) && set_params(context, params);
}

static int start_signing(void *self, const char *digest, void *key, const OSSL_PARAM *params)
{
    return start(self, true, digest, key, params);
}

static int start_verifying(void *self, const char *digest, void *key, const OSSL_PARAM *params)
{
    return start(self, false, digest, key, params);
}

static int update(void *self, const uint8_t *data, size_t size)
{
    Context *context = self;

    context->has_data = true;
    for (size_t i = 0; i < context->count; i++)
        if ((context->signs ? EVP_DigestSignUpdate : EVP_DigestVerifyUpdate)(context->attempts[i], data, size)
            <= 0)
            return 0;
    return 1;
}

static int finish_signing(void *self, uint8_t *signature, size_t *size, size_t capacity)
{
    Context *context = self;

    *size = capacity;
    return context->count > 0 && EVP_DigestSignFinal(context->attempts[0], signature, size) > 0;
}

static int finish_verifying(void *self, const uint8_t *signature, size_t size)
{
    Context *context = self;

    for (size_t i = 0; i < context->count; i++)
        if (EVP_DigestVerifyFinal(context->attempts[i], signature, size) == 1)
            return 1;
    return 0;
}

/* EVP_PKEY_sign() and EVP_PKEY_verify() take a finished hash, in which no ID plays a part. */
static int start_on_hash(void *self, void *key, const OSSL_PARAM *params)
{
    (void)params;
    drop_attempts(self);
    *(Context *)self = (Context){.key = key};
    return key != NULL;
}

static int sign_hash(void *self, uint8_t *signature, size_t *size, size_t capacity, const uint8_t *hash,
                     size_t hash_size)
{
    EVP_PKEY_CTX *inner = EVP_PKEY_CTX_new_from_pkey(NULL, ((Context *)self)->key->inner, SM_INNER);

    *size = capacity;
    bool done =
        inner && EVP_PKEY_sign_init(inner) > 0 && EVP_PKEY_sign(inner, signature, size, hash, hash_size) > 0;
    EVP_PKEY_CTX_free(inner);
    return done;
}

static int verify_hash(void *self, const uint8_t *signature, size_t size, const uint8_t *hash,
                       size_t hash_size)
{
    EVP_PKEY_CTX *inner = EVP_PKEY_CTX_new_from_pkey(NULL, ((Context *)self)->key->inner, SM_INNER);
    bool good = inner && EVP_PKEY_verify_init(inner) > 0
        && EVP_PKEY_verify(inner, signature, size, hash, hash_size) == 1;

    EVP_PKEY_CTX_free(inner);
    return good;
}

static int get_params(void *self, OSSL_PARAM *params)
{
    const Context *context = self;

    return context->count == 0
        || EVP_PKEY_CTX_get_params(EVP_MD_CTX_get_pkey_ctx(context->attempts[0]), params) > 0;
}

static const OSSL_PARAM *gettable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {OSSL_PARAM_octet_string(OSSL_SIGNATURE_PARAM_ALGORITHM_ID, NULL, 0),
                                      OSSL_PARAM_END};

    (void)self, (void)provider;
    return list;
}

static const OSSL_PARAM *settable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_DIST_ID, NULL, 0),
                                      OSSL_PARAM_END};

    (void)self, (void)provider;
    return list;
}

const OSSL_DISPATCH sm_signature_functions[] = {
    PROVIDER_FUNCTION(SIGNATURE_NEWCTX, new_context),
    PROVIDER_FUNCTION(SIGNATURE_DUPCTX, copy_context),
    PROVIDER_FUNCTION(SIGNATURE_FREECTX, free_context),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_INIT, start_signing),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_UPDATE, update),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_FINAL, finish_signing),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_INIT, start_verifying),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_UPDATE, update),
    PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_FINAL, finish_verifying),
    PROVIDER_FUNCTION(SIGNATURE_SIGN_INIT, start_on_hash),
    PROVIDER_FUNCTION(SIGNATURE_SIGN, sign_hash),
    PROVIDER_FUNCTION(SIGNATURE_VERIFY_INIT, start_on_hash),
    PROVIDER_FUNCTION(SIGNATURE_VERIFY, verify_hash),
    PROVIDER_FUNCTION(SIGNATURE_GET_CTX_PARAMS, get_params),
    PROVIDER_FUNCTION(SIGNATURE_GETTABLE_CTX_PARAMS, gettable),
    PROVIDER_FUNCTION(SIGNATURE_SET_CTX_PARAMS, set_params),
    PROVIDER_FUNCTION(SIGNATURE_SETTABLE_CTX_PARAMS, settable),
    {0},
};
