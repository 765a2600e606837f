/* Key management: making, comparing and describing keys. */
#include "crypto/crypto.h"
#include "crypto/provider/key.h"

#include <string.h>

enum {
    PRIVATE = OSSL_KEYMGMT_SELECT_PRIVATE_KEY,
    PUBLIC = OSSL_KEYMGMT_SELECT_PUBLIC_KEY,
    GROUP = OSSL_KEYMGMT_SELECT_DOMAIN_PARAMETERS,
};

#define ENGINE_GROUP "paramset" /* the gost engine's word for the group */

#define GROUP_PARAM OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, NULL, 0)
#define PUBLIC_PARAM OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_PUB_KEY, NULL, 0)
#define PRIVATE_PARAM OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_PRIV_KEY, NULL, 0)
#define INFO_PARAM OSSL_PARAM_octet_string(CRYPTO_PARAM_KEY_INFO, NULL, 0)

typedef struct {
    ProviderKey pattern; /* type and parameters only */
    int selection;
} Generator;

static const ProviderKeyType *slots[PROVIDER_SLOTS];

static int has(const void *self, int selection)
{
    const ProviderKey *key = self;

    return key && (!(selection & GROUP) || key->group) && (!(selection & PUBLIC) || key->has_public)
        && (!(selection & PRIVATE) || key->has_private);
}

/* Nothing invalid gets into a key. */
static int validate(const void *self, int selection, int depth)
{
    (void)depth;
    return has(self, selection);
}

static int match(const void *first, const void *second, int selection)
{
    const ProviderKey *a = first, *b = second;

    if (!provider_key_shares_group(a, b))
        return 0;
    return !(selection & (PUBLIC | PRIVATE))
        || (a->has_public && b->has_public
            && memcmp(a->public_key, b->public_key, a->group->level->public_size) == 0);
}

static void keep_only(ProviderKey *key, int selection)
{
    if (!(selection & PRIVATE)) {
        OPENSSL_cleanse(key->private_key, sizeof key->private_key);
        key->has_private = false;
        key->has_public &= (selection & PUBLIC) != 0;
    }
}

static void *copy(const void *self, int selection)
{
    ProviderKey *key = OPENSSL_memdup(self, sizeof *key);

    if (key)
        keep_only(key, selection);
    return key;
}

/* Takes over the key that our decoder refers to. */
static void *load(const void *reference, size_t size)
{
    ProviderKey **holder = (ProviderKey **)reference;
    ProviderKey *key = size == sizeof *holder ? *holder : NULL;

    if (key)
        *holder = NULL;
    return key;
}

static bool take_group(ProviderKey *key, const OSSL_PARAM *params)
{
    char name[80] = "";

    if (!provider_take_text(params, ENGINE_GROUP, name, sizeof name)
        || !provider_take_text(params, OSSL_PKEY_PARAM_GROUP_NAME, name, sizeof name))
        return false;
    if (name[0] == '\0')
        return true;
    const ProviderGroup *group = provider_find_group(key->type, name);
    return group && provider_key_set_group(key, group);
}

static bool take_octets(const OSSL_PARAM *param, uint8_t *out, size_t size)
{
    if (param->data_type != OSSL_PARAM_OCTET_STRING || param->data_size != size)
        return PROVIDER_FAIL(INVALID_KEY_LENGTH, "\"%s\" must be %zu octets", param->key, size);
    memcpy(out, param->data, size);
    return true;
}

static bool take_info(ProviderKey *key, const OSSL_PARAM *param)
{
    return param->data_type == OSSL_PARAM_OCTET_STRING
        && provider_key_read_info(key, (DerReader){param->data, param->data_size});
}

static int import(void *self, int selection, const OSSL_PARAM *params)
{
    ProviderKey *key = self;
    const OSSL_PARAM *public_key = OSSL_PARAM_locate_const(params, OSSL_PKEY_PARAM_PUB_KEY);
    const OSSL_PARAM *private_key = OSSL_PARAM_locate_const(params, OSSL_PKEY_PARAM_PRIV_KEY);
    const OSSL_PARAM *info = OSSL_PARAM_locate_const(params, CRYPTO_PARAM_KEY_INFO);
    uint8_t claimed[PROVIDER_MAX_PUBLIC_SIZE];

    *key = (ProviderKey){.type = key->type};
    if (!(info ? take_info(key, info) : take_group(key, params)))
        return 0;
    if (!key->group)
        return PROVIDER_FAIL(NO_PARAMETERS_SET, "a %s key needs a group", key->type->name);
    const ProviderLevel *level = key->group->level;
    if (private_key && selection & PRIVATE)
        return take_octets(private_key, key->private_key, level->private_size)
            && provider_key_accept_private(key)
            && (!public_key
                || (take_octets(public_key, claimed, level->public_size)
                    && memcmp(claimed, key->public_key, level->public_size) == 0)
                || PROVIDER_FAIL(INVALID_KEY, "the public key does not belong to the private key"));
    if (public_key && selection & PUBLIC)
        return take_octets(public_key, key->public_key, level->public_size)
            && provider_key_accept_public(key);
    return info || !(selection & (PUBLIC | PRIVATE)) || PROVIDER_FAIL(MISSING_KEY, "%s", key->type->name);
}

/* A key that goes to another library context needs its SubjectPublicKeyInfo, because the group's name does
 * not tell the key's form or setting. */
static int export(void *self, int selection, OSSL_CALLBACK *receive, void *receiver)
{
    ProviderKey *key = self;
    OSSL_PARAM params[5], *next = params;
    DerWriter info = {0};

    if (!key->group)
        return 0;
    if (key->has_public && selection & (PUBLIC | PRIVATE)) {
        if (!provider_key_write_info(key, &info))
            return 0;
        *next++ = OSSL_PARAM_construct_octet_string(CRYPTO_PARAM_KEY_INFO, info.data, info.size);
        *next++ = OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, key->public_key,
                                                    key->group->level->public_size);
    }
    *next++ = OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, (char *)key->group->name, 0);
    if (key->has_private && selection & PRIVATE)
        *next++ = OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PRIV_KEY, key->private_key,
                                                    key->group->level->private_size);
    *next = OSSL_PARAM_construct_end();
    return receive(params, receiver);
}

static const OSSL_PARAM *transferable(int selection)
{
    static const OSSL_PARAM list[] = {GROUP_PARAM, PUBLIC_PARAM, PRIVATE_PARAM, INFO_PARAM, OSSL_PARAM_END};

    (void)selection;
    return list;
}

static bool answer_info(const ProviderKey *key, OSSL_PARAM *params)
{
    if (!key->has_public || !OSSL_PARAM_locate(params, CRYPTO_PARAM_KEY_INFO))
        return true;
    DerWriter der = {0};
    return provider_key_write_info(key, &der)
        && provider_answer_octets(params, CRYPTO_PARAM_KEY_INFO, der.data, der.size);
}

static int get_params(void *self, OSSL_PARAM *params)
{
    const ProviderKey *key = self;

    if (!key->group)
        return 0;
    const ProviderLevel *level = key->group->level;
    const char *digest = level->schemes[0].digest;
    uint8_t buffer[PROVIDER_MAX_SETTING_SIZE];
    OSSL_PARAM setting = provider_key_setting(key, buffer);
    return (!setting.key || provider_answer_octets(params, setting.key, buffer, setting.data_size))
        && answer_info(key, params) && provider_answer_size(params, OSSL_PKEY_PARAM_BITS, level->bits)
        && provider_answer_size(params, OSSL_PKEY_PARAM_SECURITY_BITS, level->security_bits)
        && provider_answer_size(params, OSSL_PKEY_PARAM_MAX_SIZE, level->signature_size)
        && provider_answer_text(params, OSSL_PKEY_PARAM_GROUP_NAME, key->group->name)
        && provider_answer_text(params, OSSL_PKEY_PARAM_DEFAULT_DIGEST, digest)
        && (level->schemes[1].oid || provider_answer_text(params, OSSL_PKEY_PARAM_MANDATORY_DIGEST, digest))
        && (!key->has_public
            || provider_answer_octets(params, OSSL_PKEY_PARAM_PUB_KEY, key->public_key, level->public_size))
        && (!key->has_private
            || provider_answer_octets(params, OSSL_PKEY_PARAM_PRIV_KEY, key->private_key,
                                      level->private_size));
}

static const OSSL_PARAM *gettable(void *provider)
{
    static const OSSL_PARAM list[] = {
        OSSL_PARAM_int(OSSL_PKEY_PARAM_BITS, NULL),
        OSSL_PARAM_int(OSSL_PKEY_PARAM_SECURITY_BITS, NULL),
        OSSL_PARAM_int(OSSL_PKEY_PARAM_MAX_SIZE, NULL),
        OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_DEFAULT_DIGEST, NULL, 0),
        OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_MANDATORY_DIGEST, NULL, 0),
        GROUP_PARAM,
        PUBLIC_PARAM,
        PRIVATE_PARAM,
        INFO_PARAM,
        OSSL_PARAM_END,
    };

    (void)provider;
    return list;
}

static Generator *new_generator(const ProviderKeyType *type, int selection, const OSSL_PARAM *params)
{
    Generator generator = {.pattern.type = type, .selection = selection};

    if (!provider_key_set_group(&generator.pattern, type->groups) || !take_group(&generator.pattern, params))
        return NULL;
    return OPENSSL_memdup(&generator, sizeof generator);
}

static void free_generator(void *self)
{
    OPENSSL_free(self);
}

static int set_template(void *self, void *template)
{
    Generator *generator = self;
    const ProviderKey *key = template;

    if (!has(key, GROUP))
        return 0;
    generator->pattern.type = key->type;
    return provider_key_set_parameters(&generator->pattern,
                                       (DerReader){key->parameters, key->parameters_size});
}

static int set_generator_params(void *self, const OSSL_PARAM *params)
{
    return take_group(&((Generator *)self)->pattern, params);
}

static const OSSL_PARAM *generator_settable(void *self, void *provider)
{
    static const OSSL_PARAM list[] = {GROUP_PARAM, OSSL_PARAM_utf8_string(ENGINE_GROUP, NULL, 0),
                                      OSSL_PARAM_END};

    (void)self, (void)provider;
    return list;
}

static void *generate(void *self, OSSL_CALLBACK *progress, void *observer)
{
    const Generator *generator = self;
    ProviderKey *key = copy(&generator->pattern, GROUP);

    (void)progress, (void)observer;
    if (!key || !(generator->selection & (PUBLIC | PRIVATE))
        || (key->type->generate(key->group, key->private_key) && provider_key_accept_private(key)))
        return key;
    provider_key_free(key);
    return NULL;
}

#define DEFINE_SLOT(n)                                                                                       \
    static void *new_##n(void *provider)                                                                     \
    {                                                                                                        \
        (void)provider;                                                                                      \
        return provider_key_new(slots[n]);                                                                   \
    }                                                                                                        \
    static void *new_generator_##n(void *provider, int selection, const OSSL_PARAM *params)                  \
    {                                                                                                        \
        (void)provider;                                                                                      \
        return new_generator(slots[n], selection, params);                                                   \
    }
#define LIST_SLOT(n)                                                                                         \
    {PROVIDER_FUNCTION(KEYMGMT_NEW, new_##n), PROVIDER_FUNCTION(KEYMGMT_GEN_INIT, new_generator_##n)},

PROVIDER_EACH_SLOT(DEFINE_SLOT)

bool provider_offer_keymgmt(const ProviderKeyType *type, const char *names)
{
    static const OSSL_DISPATCH own[][3] = {PROVIDER_EACH_SLOT(LIST_SLOT)};
    static const OSSL_DISPATCH shared[] = {
        PROVIDER_FUNCTION(KEYMGMT_FREE, provider_key_free),
        PROVIDER_FUNCTION(KEYMGMT_HAS, has),
        PROVIDER_FUNCTION(KEYMGMT_VALIDATE, validate),
        PROVIDER_FUNCTION(KEYMGMT_MATCH, match),
        PROVIDER_FUNCTION(KEYMGMT_DUP, copy),
        PROVIDER_FUNCTION(KEYMGMT_LOAD, load),
        PROVIDER_FUNCTION(KEYMGMT_IMPORT, import),
        PROVIDER_FUNCTION(KEYMGMT_IMPORT_TYPES, transferable),
        PROVIDER_FUNCTION(KEYMGMT_EXPORT, export),
        PROVIDER_FUNCTION(KEYMGMT_EXPORT_TYPES, transferable),
        PROVIDER_FUNCTION(KEYMGMT_GET_PARAMS, get_params),
        PROVIDER_FUNCTION(KEYMGMT_GETTABLE_PARAMS, gettable),
        PROVIDER_FUNCTION(KEYMGMT_GEN_SET_TEMPLATE, set_template),
        PROVIDER_FUNCTION(KEYMGMT_GEN_SET_PARAMS, set_generator_params),
        PROVIDER_FUNCTION(KEYMGMT_GEN_SETTABLE_PARAMS, generator_settable),
        PROVIDER_FUNCTION(KEYMGMT_GEN, generate),
        PROVIDER_FUNCTION(KEYMGMT_GEN_CLEANUP, free_generator),
        {0},
    };
    static size_t used;

    if (used == PROVIDER_SLOTS)
        return false;
    slots[used] = type;
    return provider_offer(OSSL_OP_KEYMGMT, names, PROVIDER_PROPERTIES, shared, own[used++]);
}
