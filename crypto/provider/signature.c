/* Signing and verifying, of a message or of its finished hash. */
#include "crypto/provider/key.h"

typedef struct {
    OSSL_LIB_CTX *library;
    ProviderKey key;
    const ProviderScheme *scheme; /* NULL if X.509 has no identifier for the digest */
    EVP_MD *digest;               /* NULL after one was refused */
    EVP_MD_CTX *hashing;          /* NULL when the caller does the hashing */
} Context;

static void *new_context(void *provider, const char *properties)
{
    (void)properties;
    return OPENSSL_memdup(&(Context){.library = provider}, sizeof(Context));
}

static void free_context(void *self)
{
    Context *context = self;

    if (!context)
        return;
    EVP_MD_CTX_free(context->hashing);
    EVP_MD_free(context->digest);
    OPENSSL_clear_free(context, sizeof *context);
}

static void *copy_context(void *self)
{
    const Context *context = self;
    Context *copy = OPENSSL_memdup(context, sizeof *context);

    if (!copy)
        return NULL;
    copy->digest = context->digest && EVP_MD_up_ref(context->digest) ? context->digest : NULL;
    copy->hashing = context->hashing ? EVP_MD_CTX_new() : NULL;
    if (copy->digest == context->digest
        && (!context->hashing || (copy->hashing && EVP_MD_CTX_copy_ex(copy->hashing, context->hashing))))
        return copy;
    free_context(copy);
    return NULL;
}

static bool choose_digest(Context *context, const char *name)
{
    const ProviderLevel *level = context->key.group->level;
    const ProviderScheme *scheme = level->schemes;

    EVP_MD_free(context->digest);
    context->digest = EVP_MD_fetch(context->library, name, NULL);
    while (scheme->oid && !(context->digest && EVP_MD_is_a(context->digest, scheme->digest)))
        scheme++;
    context->scheme = scheme->oid ? scheme : NULL;
    if (context->scheme
        || (context->digest && level->any_digest
            && 8 * (size_t)EVP_MD_get_size(context->digest) == level->bits))
        return true;
    EVP_MD_free(context->digest);
    context->digest = NULL;
    return PROVIDER_FAIL(DIGEST_NOT_ALLOWED, "%s does not go with a key on %s", name,
                         context->key.group->name);
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    char name[80] = "";

    if (!provider_take_text(params, OSSL_SIGNATURE_PARAM_DIGEST, name, sizeof name))
        return 0;
    if (name[0] == '\0')
        return 1;
    if (context->hashing)
        return EVP_MD_is_a(context->digest, name) || PROVIDER_FAIL(DIGEST_NOT_ALLOWED, "hashing has begun");
    return choose_digest(context, name);
}

static const OSSL_PARAM *settable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {OSSL_PARAM_utf8_string(OSSL_SIGNATURE_PARAM_DIGEST, NULL, 0),
                                      OSSL_PARAM_END};

    (void)self, (void)provider;
    return list;
}

static int get_params(void *self, OSSL_PARAM *params)
{
    const Context *context = self;
    DerWriter algorithm = {0};

    if (!context->scheme)
        return context->digest && !OSSL_PARAM_locate(params, OSSL_SIGNATURE_PARAM_ALGORITHM_ID)
            && provider_answer_text(params, OSSL_SIGNATURE_PARAM_DIGEST, EVP_MD_get0_name(context->digest));
    der_write_oid(&algorithm, context->scheme->oid);
    if (context->scheme->null_parameters)
        der_write(&algorithm, DER_NULL, NULL, 0);
    der_enclose(&algorithm, 0, DER_SEQUENCE);
    return !algorithm.failed
        && provider_answer_octets(params, OSSL_SIGNATURE_PARAM_ALGORITHM_ID, algorithm.data, algorithm.size)
        && provider_answer_text(params, OSSL_SIGNATURE_PARAM_DIGEST, context->scheme->digest);
}

static const OSSL_PARAM *gettable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_octet_string(OSSL_SIGNATURE_PARAM_ALGORITHM_ID, NULL, 0),
        OSSL_PARAM_utf8_string(OSSL_SIGNATURE_PARAM_DIGEST, NULL, 0),
        OSSL_PARAM_END,
    };

    (void)self, (void)provider;
    return list;
}

/* If OpenSSL passes no key, the previous key stays in use. */
static bool start(Context *context, const ProviderKey *key, const char *digest, const OSSL_PARAM *params)
{
    EVP_MD_CTX_free(context->hashing);
    context->hashing = NULL;
    context->scheme = NULL;
    EVP_MD_free(context->digest);
    context->digest = NULL;
    if (key)
        context->key = *key;
    if (!context->key.has_public)
        return PROVIDER_FAIL(NO_KEY_SET, "a signature needs a key");
    return choose_digest(context, digest && *digest ? digest : context->key.group->level->schemes[0].digest)
        && set_params(context, params);
}

static int start_with_hash(void *self, void *key, const OSSL_PARAM *params)
{
    return start(self, key, NULL, params);
}

static int start_with_message(void *self, const char *digest, void *key, const OSSL_PARAM *params)
{
    Context *context = self;
    uint8_t buffer[PROVIDER_MAX_SETTING_SIZE];

    if (!start(context, key, digest, params))
        return 0;
    OSSL_PARAM settings[] = {provider_key_setting(&context->key, buffer), OSSL_PARAM_END};
    context->hashing = EVP_MD_CTX_new();
    return context->hashing && EVP_DigestInit_ex2(context->hashing, context->digest, settings);
}

static int update(void *self, const uint8_t *data, size_t size)
{
    const Context *context = self;

    return context->hashing && EVP_DigestUpdate(context->hashing, data, size);
}

static bool hash_fits(const Context *context, size_t size)
{
    return (context->digest && size == (size_t)EVP_MD_get_size(context->digest))
        || PROVIDER_FAIL(INVALID_DIGEST_LENGTH, "a hash of %zu bytes does not fit the key", size);
}

static int sign(void *self, uint8_t *signature, size_t *size, size_t capacity, const uint8_t *hash,
                size_t hash_size)
{
    const Context *context = self;
    const ProviderKey *key = &context->key;

    if (!key->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "signing needs a private key");
    *size = key->group->level->signature_size;
    if (!signature)
        return 1;
    if (capacity < *size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "the signature has %zu bytes", *size);
    return hash_fits(context, hash_size) && key->type->sign(key, context->digest, hash, signature);
}

static int verify(void *self, const uint8_t *signature, size_t size, const uint8_t *hash, size_t hash_size)
{
    const Context *context = self;
    const ProviderKey *key = &context->key;

    if (!hash_fits(context, hash_size))
        return 0;
    if (key->type->verify_any_size)
        return key->type->verify_any_size(key, context->digest, hash, (DerReader){signature, size});
    if (size != key->group->level->signature_size)
        return PROVIDER_FAIL(INVALID_SIGNATURE_SIZE, "%zu bytes do not fit a key on %s", size,
                             key->group->name);
    return key->type->verify(key, context->digest, hash, signature);
}

static int sign_message(void *self, uint8_t *signature, size_t *size, size_t capacity)
{
    const Context *context = self;
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned hash_size = 0;

    return context->hashing && (!signature || EVP_DigestFinal_ex(context->hashing, hash, &hash_size))
        && sign(self, signature, size, capacity, hash, hash_size);
}

static int verify_message(void *self, const uint8_t *signature, size_t size)
{
    const Context *context = self;
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned hash_size = 0;

    return context->hashing && EVP_DigestFinal_ex(context->hashing, hash, &hash_size)
        && verify(self, signature, size, hash, hash_size);
}

bool provider_offer_signature(const char *names)
{
    static const OSSL_DISPATCH functions[] = {
        PROVIDER_FUNCTION(SIGNATURE_NEWCTX, new_context),
        PROVIDER_FUNCTION(SIGNATURE_DUPCTX, copy_context),
        PROVIDER_FUNCTION(SIGNATURE_FREECTX, free_context),
        PROVIDER_FUNCTION(SIGNATURE_SIGN_INIT, start_with_hash),
        PROVIDER_FUNCTION(SIGNATURE_SIGN, sign),
        PROVIDER_FUNCTION(SIGNATURE_VERIFY_INIT, start_with_hash),
        PROVIDER_FUNCTION(SIGNATURE_VERIFY, verify),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_INIT, start_with_message),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_UPDATE, update),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_SIGN_FINAL, sign_message),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_INIT, start_with_message),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_UPDATE, update),
        PROVIDER_FUNCTION(SIGNATURE_DIGEST_VERIFY_FINAL, verify_message),
        PROVIDER_FUNCTION(SIGNATURE_GET_CTX_PARAMS, get_params),
        PROVIDER_FUNCTION(SIGNATURE_GETTABLE_CTX_PARAMS, gettable),
        PROVIDER_FUNCTION(SIGNATURE_SET_CTX_PARAMS, set_params),
        PROVIDER_FUNCTION(SIGNATURE_SETTABLE_CTX_PARAMS, settable),
        {0},
    };

    return provider_offer(OSSL_OP_SIGNATURE, names, PROVIDER_PROPERTIES, functions, NULL);
}
