/* Short forms for OSSL_PARAM. */
#include "crypto/provider/provider.h"

bool provider_answer_size(OSSL_PARAM *params, const char *key, size_t value)
{
    OSSL_PARAM *param = OSSL_PARAM_locate(params, key);

    return !param || OSSL_PARAM_set_size_t(param, value);
}

bool provider_answer_text(OSSL_PARAM *params, const char *key, const char *value)
{
    OSSL_PARAM *param = OSSL_PARAM_locate(params, key);

    return !param || OSSL_PARAM_set_utf8_string(param, value);
}

bool provider_answer_octets(OSSL_PARAM *params, const char *key, const void *value, size_t size)
{
    OSSL_PARAM *param = OSSL_PARAM_locate(params, key);

    return !param || OSSL_PARAM_set_octet_string(param, value, size);
}

bool provider_take_text(const OSSL_PARAM *params, const char *key, char *out, size_t capacity)
{
    const OSSL_PARAM *param = OSSL_PARAM_locate_const(params, key);

    return !param || (OSSL_PARAM_get_utf8_string(param, &out, capacity) && out[0] != '\0')
        || PROVIDER_FAIL(FAILED_TO_GET_PARAMETER, "\"%s\" must be text of 1 to %zu bytes", key, capacity - 1);
}
