/* Takes in OpenSSL's SM2 keys, so that our signature can be used with them. */
#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"

static void *new_key(void *provider)
{
    (void)provider;
    return OPENSSL_zalloc(sizeof(SmKey));
}

static void free_key(void *self)
{
    SmKey *key = self;

    if (key)
        EVP_PKEY_free(key->inner);
    OPENSSL_free(key);
}

static int has(const void *self, int selection)
{
    (void)selection;
    return self && ((const SmKey *)self)->inner;
}

static int import(void *self, int selection, const OSSL_PARAM *params)
{
    SmKey *key = self;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, SM_KEY, SM_INNER);
    bool done = context && !key->inner && EVP_PKEY_fromdata_init(context) > 0
        && EVP_PKEY_fromdata(context, &key->inner, selection, (OSSL_PARAM *)params) > 0;

    EVP_PKEY_CTX_free(context);
    return done;
}

static const OSSL_PARAM *import_types(int selection)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, NULL, 0),
        OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_PUB_KEY, NULL, 0),
        OSSL_PARAM_BN(OSSL_PKEY_PARAM_PRIV_KEY, NULL, 0),
        OSSL_PARAM_END,
    };

    (void)selection;
    return list;
}

const OSSL_DISPATCH sm_key_functions[] = {
    PROVIDER_FUNCTION(KEYMGMT_NEW, new_key),
    PROVIDER_FUNCTION(KEYMGMT_FREE, free_key),
    PROVIDER_FUNCTION(KEYMGMT_HAS, has),
    PROVIDER_FUNCTION(KEYMGMT_IMPORT, import),
    PROVIDER_FUNCTION(KEYMGMT_IMPORT_TYPES, import_types),
    {0},
};
