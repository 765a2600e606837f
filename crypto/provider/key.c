#include "crypto/provider/key.h"

#include <string.h>

static bool add_schemes(const ProviderKeyType *type)
{
    for (const ProviderGroup *group = type->groups; group->name; group++) {
        const ProviderLevel *level = group->level;

        if (level->private_size > PROVIDER_MAX_PRIVATE_SIZE || level->public_size > PROVIDER_MAX_PUBLIC_SIZE)
            return false;
        for (const ProviderScheme *scheme = level->schemes; scheme->oid; scheme++)
            if (!provider_names_add_signature(scheme->name, scheme->oid, scheme->digest, type->oid))
                return false;
    }
    return true;
}

static bool add_form_names(ProviderNames *names, const ProviderKeyType *form)
{
    for (; form && form->name; form++)
        if (!provider_names_add(names, form->name, form->oid))
            return false;
    return true;
}

bool provider_add_key_type(const ProviderKeyType *type)
{
    ProviderNames names = {0};

    return provider_names_add(&names, type->name, type->oid)
        && provider_names_add(&names, NULL, type->private_oid) && add_form_names(&names, type->forms)
        && add_schemes(type) && provider_offer_keymgmt(type, names.text)
        && provider_offer_decoders(type, names.text) && provider_offer_encoders(names.text)
        && (!provider_is_guest() || provider_offer_text(names.text)) && provider_offer_signature(names.text)
        && (!type->derive || provider_offer_exchange(names.text))
        && (!type->wrap || provider_offer_transport(names.text));
}

const ProviderGroup *provider_find_group(const ProviderKeyType *type, const char *name)
{
    for (const ProviderGroup *group = type->groups; group->name; group++)
        if (OPENSSL_strcasecmp(name, group->name) == 0 || strcmp(name, group->oid) == 0
            || (group->alias && OPENSSL_strcasecmp(name, group->alias) == 0))
            return group;
    (void)PROVIDER_FAIL(INVALID_CURVE, "%s has no parameter set %s", type->name, name);
    return NULL;
}

ProviderKey *provider_key_new(const ProviderKeyType *type)
{
    ProviderKey *key = OPENSSL_zalloc(sizeof *key);

    if (key)
        key->type = type;
    return key;
}

void provider_key_free(void *key)
{
    OPENSSL_clear_free(key, sizeof(ProviderKey));
}

bool provider_key_set_parameters(ProviderKey *key, DerReader parameters)
{
    if (parameters.size > sizeof key->parameters)
        return PROVIDER_FAIL(BAD_ENCODING, "the parameters of the %s key are too long", key->type->name);
    key->group = key->type->read_parameters(key->type, parameters);
    if (!key->group)
        return false;
    if (key->type->keeps_parameters && !key->type->keeps_parameters(parameters))
        return provider_key_set_group(key, key->group);
    memcpy(key->parameters, parameters.data, parameters.size);
    key->parameters_size = parameters.size;
    return true;
}

bool provider_key_set_group(ProviderKey *key, const ProviderGroup *group)
{
    DerWriter out = {0};

    key->type->write_parameters(group, &out);
    return !out.failed && provider_key_set_parameters(key, (DerReader){out.data, out.size});
}

bool provider_key_shares_group(const ProviderKey *a, const ProviderKey *b)
{
    return a->group && b->group && a->type->groups == b->type->groups && a->group->domain == b->group->domain;
}

OSSL_PARAM provider_key_setting(const ProviderKey *key, uint8_t buffer[PROVIDER_MAX_SETTING_SIZE])
{
    if (!key->type->setting)
        return OSSL_PARAM_construct_end();
    return OSSL_PARAM_construct_octet_string(key->type->setting, buffer,
                                             key->type->read_setting(key, buffer));
}

bool provider_key_accept_public(ProviderKey *key)
{
    key->has_public = key->type->check_public(key->group, key->public_key);
    return key->has_public
        || PROVIDER_FAIL(INVALID_KEY, "the public key is not a point of the group %s", key->group->name);
}

bool provider_key_accept_private(ProviderKey *key)
{
    key->has_private = key->has_public = key->type->complete(key->group, key->private_key, key->public_key);
    return key->has_private
        || PROVIDER_FAIL(INVALID_KEY, "the private key is out of range for %s", key->group->name);
}

int provider_selects_private(void *provider, int selection)
{
    (void)provider;
    return selection == 0 || (selection & OSSL_KEYMGMT_SELECT_PRIVATE_KEY) != 0;
}

int provider_selects_public(void *provider, int selection)
{
    (void)provider;
    return selection == 0 || (selection & OSSL_KEYMGMT_SELECT_KEYPAIR) == OSSL_KEYMGMT_SELECT_PUBLIC_KEY;
}
