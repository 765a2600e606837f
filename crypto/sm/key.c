/* Imports OpenSSL's SM2 keys, so that our operations can be used with them. */
#include "crypto/sm/family.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "OpenSSL hands over the private key in native order");

void *sm_key_new(void *provider)
{
    (void)provider;
    return OPENSSL_zalloc(sizeof(Sm2Key));
}

void sm_key_free(void *key)
{
    OPENSSL_clear_free(key, sizeof(Sm2Key));
}

static int has(const void *self, int selection)
{
    const Sm2Key *key = self;

    return key && key->curve && (key->has_private || !(selection & OSSL_KEYMGMT_SELECT_PRIVATE_KEY));
}

/* A point of any other curve fails the check of the public key. */
static int import(void *self, int selection, const OSSL_PARAM *params)
{
    const OSSL_PARAM *point = OSSL_PARAM_locate_const(params, OSSL_PKEY_PARAM_PUB_KEY);
    const OSSL_PARAM *d = OSSL_PARAM_locate_const(params, OSSL_PKEY_PARAM_PRIV_KEY);

    if (!point || !sm2_key_set_public(self, point->data, point->data_size))
        return PROVIDER_FAIL(INVALID_KEY, "the public key is not a point of the SM2 curve");
    return !d || !(selection & OSSL_KEYMGMT_SELECT_PRIVATE_KEY)
        || sm2_key_set_private(self, d->data, d->data_size)
        || PROVIDER_FAIL(INVALID_KEY, "the private key is out of range for SM2");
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
    PROVIDER_FUNCTION(KEYMGMT_NEW, sm_key_new),
    PROVIDER_FUNCTION(KEYMGMT_FREE, sm_key_free),
    PROVIDER_FUNCTION(KEYMGMT_HAS, has),
    PROVIDER_FUNCTION(KEYMGMT_IMPORT, import),
    PROVIDER_FUNCTION(KEYMGMT_IMPORT_TYPES, import_types),
    {0},
};
