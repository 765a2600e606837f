/* Offers ciphers to EVP, and collects their keys and settings. */
#include "crypto/provider/cipher_context.h"

#include <string.h>

/* The key under which EVP passes the parameters of an AlgorithmIdentifier. OpenSSL 3.4 renamed it, and with
 * it the value of OSSL_CIPHER_PARAM_ALGORITHM_ID_PARAMS. The libcrypto that runs may be older or newer than
 * the headers that we were built with, so we accept both names. */
#define PARAMETERS "algorithm-id-params"
#define PARAMETERS_BEFORE_3_4 "alg_id_param"

typedef ProviderCipherContext Context;

static const ProviderCipher *slots[PROVIDER_SLOTS];

static Context *new_context(const ProviderCipher *cipher)
{
    Context *context = OPENSSL_zalloc(sizeof *context + cipher->state_size);

    if (context) {
        context->cipher = cipher;
        context->has_iv = cipher->iv_size == 0 || cipher->iv_optional;
    }
    return context;
}

static void *copy_context(void *self)
{
    const Context *context = self;

    return context->cipher->clear ? NULL
                                  : OPENSSL_memdup(context, sizeof *context + context->cipher->state_size);
}

static void free_context(void *self)
{
    Context *context = self;

    if (context && context->cipher->clear)
        context->cipher->clear(context->state);
    if (context)
        OPENSSL_clear_free(context, sizeof *context + context->cipher->state_size);
}

static bool take_parameters(Context *context, const OSSL_PARAM *param)
{
    const void *data = NULL;
    size_t size = 0;

    context->has_iv = context->cipher->read_parameters && OSSL_PARAM_get_octet_string_ptr(param, &data, &size)
        && context->cipher->read_parameters(context->state, context->iv, (DerReader){data, size});
    return context->has_iv
        || PROVIDER_FAIL(INVALID_DATA, "unusable parameters for %s", context->cipher->name);
}

static bool has_setting(const ProviderCipher *cipher, const OSSL_PARAM *params)
{
    for (const OSSL_PARAM *setting = cipher->settings; setting && setting->key; setting++)
        if (OSSL_PARAM_locate_const(params, setting->key))
            return true;
    return false;
}

static bool take_tag(Context *context, const OSSL_PARAM *param)
{
    const ProviderCipher *cipher = context->cipher;
    size_t least = cipher->short_tag_size ? cipher->short_tag_size : cipher->tag_size;

    if (!cipher->tag || context->encrypt || !param->data || param->data_size < least
        || param->data_size > cipher->tag_size)
        return PROVIDER_FAIL(INVALID_TAG_LENGTH, "%s", cipher->name);
    memcpy(context->tag, param->data, context->tag_size = param->data_size);
    return true;
}

static bool take_padding(Context *context, const OSSL_PARAM *param)
{
    unsigned padded = 1;
    bool read = OSSL_PARAM_get_uint(param, &padded);

    context->unpadded = !padded;
    return read;
}

static const OSSL_PARAM *locate_parameters(const OSSL_PARAM *params)
{
    const OSSL_PARAM *found = OSSL_PARAM_locate_const(params, PARAMETERS);

    return found ? found : OSSL_PARAM_locate_const(params, PARAMETERS_BEFORE_3_4);
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    const OSSL_PARAM *parameters = locate_parameters(params);
    const OSSL_PARAM *tag = OSSL_PARAM_locate_const(params, OSSL_CIPHER_PARAM_AEAD_TAG);
    const OSSL_PARAM *padding = OSSL_PARAM_locate_const(params, OSSL_CIPHER_PARAM_PADDING);
    bool configures = has_setting(context->cipher, params);

    if (context->started && (parameters || configures))
        return PROVIDER_FAIL(INVALID_STATE, "%s takes no settings once data has passed",
                             context->cipher->name);
    return (!tag || take_tag(context, tag)) && (!padding || take_padding(context, padding))
        && (!parameters || take_parameters(context, parameters))
        && (!configures || context->cipher->configure(context->state, params));
}

static int describe(const ProviderCipher *cipher, OSSL_PARAM *params)
{
    return provider_answer_size(params, OSSL_CIPHER_PARAM_MODE, cipher->mode)
        && provider_answer_size(params, OSSL_CIPHER_PARAM_AEAD, cipher->tag != NULL)
        && provider_answer_size(params, OSSL_CIPHER_PARAM_KEYLEN, cipher->key_size)
        && provider_answer_size(params, OSSL_CIPHER_PARAM_IVLEN, cipher->iv_size)
        && provider_answer_size(params, OSSL_CIPHER_PARAM_BLOCK_SIZE, cipher->block_size);
}

static int get_params(void *self, OSSL_PARAM *params)
{
    const Context *context = self;
    const ProviderCipher *cipher = context->cipher;

    if (cipher->write_parameters && locate_parameters(params)) {
        DerWriter out = {0};

        cipher->write_parameters(context->state, context->iv, &out);
        if (!context->has_iv || out.failed || !provider_answer_octets(params, PARAMETERS, out.data, out.size)
            || !provider_answer_octets(params, PARAMETERS_BEFORE_3_4, out.data, out.size))
            return 0;
    }
    if (OSSL_PARAM_locate(params, OSSL_CIPHER_PARAM_AEAD_TAG)
        && !(cipher->tag && context->encrypt && context->finished && !context->failed
             && provider_answer_octets(params, OSSL_CIPHER_PARAM_AEAD_TAG, context->tag, context->tag_size)))
        return 0;
    return describe(cipher, params)
        && provider_answer_octets(params, OSSL_CIPHER_PARAM_IV, context->iv, cipher->iv_size);
}

/* EVP passes the parameters of an AlgorithmIdentifier to a cipher only if this list has their key. */
static const OSSL_PARAM *gettable(const ProviderCipher *cipher)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_octet_string(PARAMETERS, NULL, 0),
        OSSL_PARAM_octet_string(PARAMETERS_BEFORE_3_4, NULL, 0),
        OSSL_PARAM_size_t(OSSL_CIPHER_PARAM_KEYLEN, NULL),
        OSSL_PARAM_size_t(OSSL_CIPHER_PARAM_IVLEN, NULL),
        OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_IV, NULL, 0),
        OSSL_PARAM_END,
    };

    return cipher->read_parameters ? list : list + 2;
}

static int prepare(Context *context, const uint8_t *key, size_t key_size, const uint8_t *iv, size_t iv_size,
                   const OSSL_PARAM *params)
{
    const ProviderCipher *cipher = context->cipher;

    if (key && key_size != cipher->key_size)
        return PROVIDER_FAIL(INVALID_KEY_LENGTH, "%s takes %zu bytes", cipher->name, cipher->key_size);
    if (iv && iv_size != cipher->iv_size)
        return PROVIDER_FAIL(INVALID_IV_LENGTH, "%s takes %zu bytes", cipher->name, cipher->iv_size);
    if (key)
        memcpy(context->key, key, key_size);
    if (iv)
        memcpy(context->iv, iv, iv_size);
    context->has_key |= key != NULL;
    context->has_iv |= iv != NULL;
    context->started = context->has_data = context->finished = false;
    context->held_size = context->tag_size = 0;
    context->failed = !set_params(context, params);
    return !context->failed;
}

static int prepare_encryption(void *self, const uint8_t *key, size_t key_size, const uint8_t *iv,
                              size_t iv_size, const OSSL_PARAM *params)
{
    ((Context *)self)->encrypt = true;
    return prepare(self, key, key_size, iv, iv_size, params);
}

static int prepare_decryption(void *self, const uint8_t *key, size_t key_size, const uint8_t *iv,
                              size_t iv_size, const OSSL_PARAM *params)
{
    ((Context *)self)->encrypt = false;
    return prepare(self, key, key_size, iv, iv_size, params);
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
    }                                                                                                        \
    static const OSSL_PARAM *gettable_##n(void *self, void *provider)                                        \
    {                                                                                                        \
        (void)self, (void)provider;                                                                          \
        return gettable(slots[n]);                                                                           \
    }                                                                                                        \
    static const OSSL_PARAM *settable_##n(void *self, void *provider)                                        \
    {                                                                                                        \
        (void)self, (void)provider;                                                                          \
        return slots[n]->settings;                                                                           \
    }
#define LIST_SLOT(n)                                                                                         \
    {PROVIDER_FUNCTION(CIPHER_NEWCTX, new_##n), PROVIDER_FUNCTION(CIPHER_GET_PARAMS, describe_##n),          \
     PROVIDER_FUNCTION(CIPHER_GETTABLE_CTX_PARAMS, gettable_##n),                                            \
     PROVIDER_FUNCTION(CIPHER_SETTABLE_CTX_PARAMS, settable_##n)},

PROVIDER_EACH_SLOT(DEFINE_SLOT)

/* Whether the module may offer this cipher to other programs. It hides an engine's cipher of the same name,
 * so it must work for PBES2 and CMS, which set it up from an AlgorithmIdentifier. Its IV and block must also
 * fit the fixed arrays that programs use for them, and Kalyna's do not. */
static bool fits_any_program(const ProviderCipher *cipher)
{
    return cipher->read_parameters && cipher->iv_size <= EVP_MAX_IV_LENGTH
        && cipher->block_size <= EVP_MAX_BLOCK_LENGTH;
}

bool provider_add_cipher(const ProviderCipher *cipher)
{
    static const OSSL_DISPATCH own[][5] = {PROVIDER_EACH_SLOT(LIST_SLOT)};
    static const OSSL_DISPATCH shared[] = {
        PROVIDER_FUNCTION(CIPHER_DUPCTX, copy_context),
        PROVIDER_FUNCTION(CIPHER_FREECTX, free_context),
        PROVIDER_FUNCTION(CIPHER_ENCRYPT_INIT, prepare_encryption),
        PROVIDER_FUNCTION(CIPHER_DECRYPT_INIT, prepare_decryption),
        PROVIDER_FUNCTION(CIPHER_UPDATE, provider_cipher_update),
        PROVIDER_FUNCTION(CIPHER_FINAL, provider_cipher_finish),
        PROVIDER_FUNCTION(CIPHER_GET_CTX_PARAMS, get_params),
        PROVIDER_FUNCTION(CIPHER_SET_CTX_PARAMS, set_params),
        {0},
    };
    static size_t used;
    ProviderNames names = {0};

    if (provider_is_guest() && !fits_any_program(cipher))
        return true;
    if (used == PROVIDER_SLOTS || cipher->key_size > EVP_MAX_KEY_LENGTH
        || cipher->iv_size > PROVIDER_MAX_IV_SIZE)
        return false;
    slots[used] = cipher;
    return provider_names_add(&names, cipher->name, cipher->oid)
        && provider_offer(OSSL_OP_CIPHER, names.text,
                          cipher->preferred ? PROVIDER_PREFERRED : PROVIDER_PROPERTIES, shared, own[used++]);
}
