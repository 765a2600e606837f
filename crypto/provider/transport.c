/* Key transport, as an asymmetric cipher. */
#include "crypto/provider/key.h"

/* The context is a copy of the key. */
static void *new_context(void *provider)
{
    (void)provider;
    return provider_key_new(NULL);
}

static void *copy_context(void *self)
{
    return OPENSSL_memdup(self, sizeof(ProviderKey));
}

static int start_wrapping(void *self, void *recipient, const OSSL_PARAM *params)
{
    const ProviderKey *key = recipient;

    (void)params;
    if (!key || !key->has_public)
        return PROVIDER_FAIL(NOT_A_PUBLIC_KEY, "key transport needs the recipient's key");
    *(ProviderKey *)self = *key;
    return 1;
}

static int start_unwrapping(void *self, void *own, const OSSL_PARAM *params)
{
    const ProviderKey *key = own;

    if (!key || !key->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "decryption needs a private key");
    return start_wrapping(self, own, params);
}

static bool has_room(size_t capacity, size_t size)
{
    return capacity >= size || PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "the result has %zu bytes", size);
}

static int wrap(void *self, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in, size_t size)
{
    const ProviderKey *key = self;

    *out_size = size + key->group->level->transport_overhead;
    return !out || (has_room(capacity, *out_size) && key->type->wrap(key, out, in, size));
}

static bool refuse(void)
{
    return PROVIDER_FAIL(FAILED_TO_DECRYPT, "the wrapped key is damaged, or for another recipient");
}

static int unwrap(void *self, uint8_t *out, size_t *out_size, size_t capacity, const uint8_t *in, size_t size)
{
    const ProviderKey *key = self;

    if (size <= key->group->level->transport_overhead)
        return refuse();
    *out_size = size - key->group->level->transport_overhead;
    return !out
        || (has_room(capacity, *out_size) && (key->type->unwrap(key, out, in, *out_size) || refuse()));
}

bool provider_offer_transport(const char *names)
{
    static const OSSL_DISPATCH functions[] = {
        PROVIDER_FUNCTION(ASYM_CIPHER_NEWCTX, new_context),
        PROVIDER_FUNCTION(ASYM_CIPHER_DUPCTX, copy_context),
        PROVIDER_FUNCTION(ASYM_CIPHER_FREECTX, provider_key_free),
        PROVIDER_FUNCTION(ASYM_CIPHER_ENCRYPT_INIT, start_wrapping),
        PROVIDER_FUNCTION(ASYM_CIPHER_ENCRYPT, wrap),
        PROVIDER_FUNCTION(ASYM_CIPHER_DECRYPT_INIT, start_unwrapping),
        PROVIDER_FUNCTION(ASYM_CIPHER_DECRYPT, unwrap),
        {0},
    };

    return provider_offer(OSSL_OP_ASYM_CIPHER, names, PROVIDER_PROPERTIES, functions, NULL);
}
