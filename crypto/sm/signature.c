/* The SM2 signature in EVP, with the standard ID as its default (GB/T 32918.2 5.5). */
#include "crypto/sm/family.h"

#include "crypto/provider/der.h"
#include "crypto/sm/sm.h"

#include <string.h>

enum {
    MAX_IDS = 2,
    MAX_SIGNATURE_SIZE = 2 + 2 * (3 + SM2_SIZE),
};

typedef struct {
    Sm2Key key;
    bool has_data;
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
    OPENSSL_clear_free(self, sizeof(Context));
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

static bool add_attempt(Context *context, const void *id, size_t size)
{
    context->attempts[context->count] = sm2_start_hash(&context->key, id, size);
    if (!context->attempts[context->count])
        return PROVIDER_FAIL(INVALID_DATA, "cannot hash an SM2 ID of %zu bytes", size);
    context->count++;
    return true;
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

/* EVP_PKEY_sign() and EVP_PKEY_verify() take a finished hash, so they use no ID. If `key` is NULL, OpenSSL
 * wants the previous key to be used again. */
static int start_on_hash(void *self, void *key, const OSSL_PARAM *params)
{
    Context *context = self;

    (void)params;
    drop_attempts(context);
    context->has_data = false;
    if (key)
        context->key = *(const Sm2Key *)key;
    return context->key.curve || PROVIDER_FAIL(NO_KEY_SET, "a signature needs a key");
}

static int start(Context *context, bool signs, const char *digest, void *key, const OSSL_PARAM *params)
{
    if (!start_on_hash(context, key, NULL))
        return 0;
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
        if (!EVP_DigestUpdate(context->attempts[i], data, size))
            return 0;
    return 1;
}

static void write_pair(DerWriter *out, const uint8_t *pair)
{
    der_write_unsigned(out, pair, SM2_SIZE);
    der_write_unsigned(out, pair + SM2_SIZE, SM2_SIZE);
    der_enclose(out, 0, DER_SEQUENCE);
}

/* DER, and no other encoding. */
static bool read_pair(DerReader in, uint8_t *pair)
{
    DerReader rest = in, fields;
    DerWriter again = {0};

    if (!der_read(&rest, DER_SEQUENCE, &fields) || !der_read_unsigned(&fields, pair, SM2_SIZE)
        || !der_read_unsigned(&fields, pair + SM2_SIZE, SM2_SIZE))
        return false;
    write_pair(&again, pair);
    return again.size == in.size && memcmp(again.data, in.data, in.size) == 0;
}

static bool hash_fits(size_t size)
{
    return size == SM2_SIZE || PROVIDER_FAIL(INVALID_DIGEST_LENGTH, "a hash of %zu bytes is not SM3's", size);
}

static int sign_hash(void *self, uint8_t *signature, size_t *size, size_t capacity, const uint8_t *hash,
                     size_t hash_size)
{
    const Sm2Key *key = &((const Context *)self)->key;
    uint8_t pair[SM2_PAIR_SIZE];
    DerWriter der = {0};
    EcElement k;

    if (!key->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "signing needs a private key");
    *size = MAX_SIGNATURE_SIZE;
    if (!signature)
        return 1;
    bool ok = hash_fits(hash_size) && ec_field_random(&key->curve->q, &k) && sm2_sign(key, &k, hash, pair);
    OPENSSL_cleanse(&k, sizeof k);
    if (ok)
        write_pair(&der, pair);
    return ok && der_hand_over(&der, signature, size, capacity);
}

static int verify_hash(void *self, const uint8_t *signature, size_t size, const uint8_t *hash,
                       size_t hash_size)
{
    uint8_t pair[SM2_PAIR_SIZE];

    return hash_fits(hash_size) && read_pair((DerReader){signature, size}, pair)
        && sm2_verify(&((const Context *)self)->key, hash, pair);
}

static int finish_signing(void *self, uint8_t *signature, size_t *size, size_t capacity)
{
    const Context *context = self;
    uint8_t hash[SM2_SIZE];

    return context->count > 0 && (!signature || EVP_DigestFinal_ex(context->attempts[0], hash, NULL))
        && sign_hash(self, signature, size, capacity, hash, sizeof hash);
}

static int finish_verifying(void *self, const uint8_t *signature, size_t size)
{
    const Context *context = self;
    uint8_t hash[SM2_SIZE];

    for (size_t i = 0; i < context->count; i++)
        if (EVP_DigestFinal_ex(context->attempts[i], hash, NULL)
            && verify_hash(self, signature, size, hash, sizeof hash))
            return 1;
    return 0;
}

static int get_params(void *self, OSSL_PARAM *params)
{
    DerWriter algorithm = {0};

    (void)self;
    der_write_oid(&algorithm, "1.2.156.10197.1.501");
    der_enclose(&algorithm, 0, DER_SEQUENCE);
    return !algorithm.failed
        && provider_answer_octets(params, OSSL_SIGNATURE_PARAM_ALGORITHM_ID, algorithm.data, algorithm.size);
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
