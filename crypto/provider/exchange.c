/* Key agreement. */
#include "crypto/provider/key.h"

#include <string.h>

#define UKM OSSL_KDF_PARAM_UKM
#define DIGEST OSSL_ALG_PARAM_DIGEST
#define COFACTOR OSSL_PKEY_PARAM_USE_COFACTOR_ECDH
#define COFACTOR_MODE OSSL_EXCHANGE_PARAM_EC_ECDH_COFACTOR_MODE

typedef struct {
    OSSL_LIB_CTX *library;
    ProviderKey key, peer;
    ProviderAgreement agreement;
} Context;

static void *new_context(void *provider)
{
    return OPENSSL_memdup(&(Context){.library = provider}, sizeof(Context));
}

static void free_context(void *self)
{
    Context *context = self;

    if (context)
        EVP_MD_free(context->agreement.digest);
    OPENSSL_clear_free(context, sizeof *context);
}

static void *copy_context(void *self)
{
    const Context *context = self;
    Context *copy = OPENSSL_memdup(context, sizeof *context);

    if (!copy || !copy->agreement.digest || EVP_MD_up_ref(copy->agreement.digest))
        return copy;
    OPENSSL_clear_free(copy, sizeof *copy);
    return NULL;
}

static bool take_ukm(ProviderAgreement *agreement, const OSSL_PARAM *param)
{
    if (param->data_type != OSSL_PARAM_OCTET_STRING || param->data_size == 0
        || param->data_size > sizeof agreement->ukm)
        return PROVIDER_FAIL(INVALID_UKM_LENGTH, "the UKM must be 1 to %zu octets", sizeof agreement->ukm);
    memcpy(agreement->ukm, param->data, param->data_size);
    agreement->ukm_size = param->data_size;
    return true;
}

static bool take_digest(Context *context, const char *name)
{
    EVP_MD *digest = EVP_MD_fetch(context->library, name, NULL);

    if (!digest)
        return false;
    EVP_MD_free(context->agreement.digest);
    context->agreement.digest = digest;
    return true;
}

/* OpenSSL's ECDH has two names for this. Only 0 turns it off. */
static bool take_cofactor(ProviderAgreement *agreement, const OSSL_PARAM *param)
{
    int mode;

    if (!param)
        return true;
    if (!OSSL_PARAM_get_int(param, &mode))
        return PROVIDER_FAIL(INVALID_MODE, "\"%s\" must be a number", param->key);
    agreement->without_cofactor = mode == 0;
    return true;
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    const OSSL_PARAM *ukm = OSSL_PARAM_locate_const(params, UKM);
    char digest[80] = "";

    return (!ukm || take_ukm(&context->agreement, ukm))
        && take_cofactor(&context->agreement, OSSL_PARAM_locate_const(params, COFACTOR))
        && take_cofactor(&context->agreement, OSSL_PARAM_locate_const(params, COFACTOR_MODE))
        && provider_take_text(params, DIGEST, digest, sizeof digest)
        && (digest[0] == '\0' || take_digest(context, digest));
}

static const OSSL_PARAM *settable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_octet_string(UKM, NULL, 0),
        OSSL_PARAM_utf8_string(DIGEST, NULL, 0),
        OSSL_PARAM_int(COFACTOR, NULL),
        OSSL_PARAM_int(COFACTOR_MODE, NULL),
        OSSL_PARAM_END,
    };

    (void)self, (void)provider;
    return list;
}

static int start(void *self, void *own, const OSSL_PARAM *params)
{
    Context *context = self;
    const ProviderKey *key = own;

    if (!key || !key->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "key agreement needs a private key");
    context->key = *key;
    return set_params(context, params);
}

static int set_peer(void *self, void *other)
{
    Context *context = self;
    const ProviderKey *peer = other;

    if (!peer || !peer->has_public)
        return PROVIDER_FAIL(NOT_A_PUBLIC_KEY, "the peer has no public key");
    if (!provider_key_shares_group(peer, &context->key))
        return PROVIDER_FAIL(MISMATCHING_DOMAIN_PARAMETERS, "the peer's key is on %s, ours on %s",
                             peer->group->name, context->key.group->name);
    context->peer = *peer;
    return 1;
}

static int derive(void *self, uint8_t *out, size_t *size, size_t capacity)
{
    const Context *context = self;

    if (!context->peer.has_public)
        return PROVIDER_FAIL(MISSING_KEY, "key agreement needs the peer's key");
    *size = capacity;
    return context->key.type->derive(&context->key, &context->peer, &context->agreement, out, size);
}

bool provider_offer_exchange(const char *names)
{
    static const OSSL_DISPATCH functions[] = {
        PROVIDER_FUNCTION(KEYEXCH_NEWCTX, new_context),
        PROVIDER_FUNCTION(KEYEXCH_DUPCTX, copy_context),
        PROVIDER_FUNCTION(KEYEXCH_FREECTX, free_context),
        PROVIDER_FUNCTION(KEYEXCH_INIT, start),
        PROVIDER_FUNCTION(KEYEXCH_SET_PEER, set_peer),
        PROVIDER_FUNCTION(KEYEXCH_DERIVE, derive),
        PROVIDER_FUNCTION(KEYEXCH_SET_CTX_PARAMS, set_params),
        PROVIDER_FUNCTION(KEYEXCH_SETTABLE_CTX_PARAMS, settable),
        {0},
    };

    return provider_offer(OSSL_OP_KEYEXCH, names, PROVIDER_PROPERTIES, functions, NULL);
}
