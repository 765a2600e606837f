/* SubjectPublicKeyInfo and PKCS#8 as DER and PEM. As with OpenSSL's own encoders, naming a cipher turns a
 * PrivateKeyInfo into an EncryptedPrivateKeyInfo. */
#include "crypto/provider/key.h"

#include <openssl/pem.h>
#include <openssl/pkcs12.h>

typedef struct {
    OSSL_LIB_CTX *library;
    bool pem;
    bool must_encrypt; /* stays set if the cipher is unknown, so that the key is never written unencrypted */
    EVP_CIPHER *cipher;
} Context;

static Context *new_context(OSSL_LIB_CTX *library, bool pem)
{
    Context context = {.library = library, .pem = pem};

    return OPENSSL_memdup(&context, sizeof context);
}

static void *new_der_context(void *provider)
{
    return new_context(provider, false);
}

static void *new_pem_context(void *provider)
{
    return new_context(provider, true);
}

static void free_context(void *self)
{
    Context *context = self;

    if (context)
        EVP_CIPHER_free(context->cipher);
    OPENSSL_free(context);
}

static int set_params(void *self, const OSSL_PARAM *params)
{
    Context *context = self;
    const OSSL_PARAM *param = OSSL_PARAM_locate_const(params, OSSL_ENCODER_PARAM_CIPHER);
    char name[80] = "";

    if (!param)
        return 1;
    EVP_CIPHER_free(context->cipher);
    context->cipher = NULL;
    context->must_encrypt = param->data != NULL;
    if (context->must_encrypt && provider_take_text(params, OSSL_ENCODER_PARAM_CIPHER, name, sizeof name))
        context->cipher = EVP_CIPHER_fetch(context->library, name, NULL);
    return !context->must_encrypt || context->cipher;
}

static const OSSL_PARAM *settable(void *provider)
{
    static const OSSL_PARAM list[] = {OSSL_PARAM_utf8_string(OSSL_ENCODER_PARAM_CIPHER, NULL, 0),
                                      OSSL_PARAM_END};

    (void)provider;
    return list;
}

static bool emit(const Context *context, OSSL_CORE_BIO *out, const char *label, const uint8_t *der,
                 size_t size)
{
    if (!context->pem)
        return provider_write(out, der, size);
    BIO *memory = BIO_new(BIO_s_secmem());
    char *text = NULL;
    long length =
        memory && PEM_write_bio(memory, label, "", der, (long)size) > 0 ? BIO_get_mem_data(memory, &text) : 0;
    bool ok = length > 0 && provider_write(out, text, length);
    BIO_free(memory);
    return ok;
}

static bool emit_encrypted(const Context *context, OSSL_CORE_BIO *out, const DerWriter *plain,
                           OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    char password[PEM_BUFSIZE];
    size_t length = 0;
    const uint8_t *cursor = plain->data;
    PKCS8_PRIV_KEY_INFO *info = d2i_PKCS8_PRIV_KEY_INFO(NULL, &cursor, (long)plain->size);
    X509_SIG *sealed = NULL;
    uint8_t *der = NULL;

    if (info && context->cipher && ask && ask(password, sizeof password, &length, NULL, asker))
        sealed = PKCS8_encrypt_ex(-1, context->cipher, password, (int)length, NULL, 0, 0, info,
                                  context->library, NULL);
    int size = sealed ? i2d_X509_SIG(sealed, &der) : 0;
    bool ok = size > 0
        ? emit(context, out, PEM_STRING_PKCS8, der, size)
        : PROVIDER_FAIL(CIPHER_OPERATION_FAILED, "the key cannot be encrypted with this cipher and password");
    OPENSSL_cleanse(password, sizeof password);
    OPENSSL_free(der);
    X509_SIG_free(sealed);
    PKCS8_PRIV_KEY_INFO_free(info);
    return ok;
}

static void write_algorithm(const ProviderKey *key, DerWriter *der)
{
    size_t start = der->size;

    der_write_oid(der, key->type->oid);
    der_write_raw(der, key->parameters, key->parameters_size);
    der_enclose(der, start, DER_SEQUENCE);
}

bool provider_key_write_info(const ProviderKey *key, DerWriter *der)
{
    const uint8_t unused_bits = 0;

    write_algorithm(key, der);
    size_t start = der->size;
    der_write_raw(der, &unused_bits, 1);
    key->type->write_public(key, der);
    der_enclose(der, start, DER_BIT_STRING);
    der_enclose(der, 0, DER_SEQUENCE);
    return !der->failed;
}

static int encode_public(void *self, OSSL_CORE_BIO *out, const void *object, const OSSL_PARAM *abstract,
                         int selection, OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    const ProviderKey *key = object;
    DerWriter der = {0};

    (void)abstract, (void)selection, (void)ask, (void)asker;
    if (!key || !key->has_public)
        return PROVIDER_FAIL(NOT_A_PUBLIC_KEY, "nothing to encode");
    return provider_key_write_info(key, &der) && emit(self, out, PEM_STRING_PUBLIC, der.data, der.size);
}

static int encode_private(void *self, OSSL_CORE_BIO *out, const void *object, const OSSL_PARAM *abstract,
                          int selection, OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    const Context *context = self;
    const ProviderKey *key = object;
    const uint8_t version = 0;
    DerWriter der = {0};

    (void)abstract, (void)selection;
    if (!key || !key->has_private)
        return PROVIDER_FAIL(NOT_A_PRIVATE_KEY, "nothing to encode");
    der_write(&der, DER_INTEGER, &version, 1);
    write_algorithm(key, &der);
    size_t start = der.size;
    key->type->write_private(key, &der);
    der_enclose(&der, start, DER_OCTET_STRING);
    der_enclose(&der, 0, DER_SEQUENCE);
    bool ok = !der.failed
        && (context->must_encrypt ? emit_encrypted(context, out, &der, ask, asker)
                                  : emit(context, out, PEM_STRING_PKCS8INF, der.data, der.size));
    OPENSSL_cleanse(&der, sizeof der);
    return ok;
}

bool provider_offer_encoders(const char *names)
{
    static const OSSL_DISPATCH der[] = {
        PROVIDER_FUNCTION(ENCODER_NEWCTX, new_der_context),
        PROVIDER_FUNCTION(ENCODER_FREECTX, free_context),
        {0},
    };
    static const OSSL_DISPATCH pem[] = {
        PROVIDER_FUNCTION(ENCODER_NEWCTX, new_pem_context),
        PROVIDER_FUNCTION(ENCODER_FREECTX, free_context),
        {0},
    };
    static const OSSL_DISPATCH for_public[] = {
        PROVIDER_FUNCTION(ENCODER_DOES_SELECTION, provider_selects_public),
        PROVIDER_FUNCTION(ENCODER_ENCODE, encode_public),
        {0},
    };
    static const OSSL_DISPATCH for_private[] = {
        PROVIDER_FUNCTION(ENCODER_DOES_SELECTION, provider_selects_private),
        PROVIDER_FUNCTION(ENCODER_ENCODE, encode_private),
        PROVIDER_FUNCTION(ENCODER_SET_CTX_PARAMS, set_params),
        PROVIDER_FUNCTION(ENCODER_SETTABLE_CTX_PARAMS, settable),
        {0},
    };

    return provider_offer(OSSL_OP_ENCODER, names,
                          PROVIDER_PROPERTIES ",output=der,structure=SubjectPublicKeyInfo", for_public, der)
        && provider_offer(OSSL_OP_ENCODER, names,
                          PROVIDER_PROPERTIES ",output=pem,structure=SubjectPublicKeyInfo", for_public, pem)
        && provider_offer(OSSL_OP_ENCODER, names, PROVIDER_PROPERTIES ",output=der,structure=PrivateKeyInfo",
                          for_private, der)
        && provider_offer(OSSL_OP_ENCODER, names, PROVIDER_PROPERTIES ",output=pem,structure=PrivateKeyInfo",
                          for_private, pem);
}
