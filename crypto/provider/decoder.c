/* SubjectPublicKeyInfo (RFC 5280 4.1) and PrivateKeyInfo (RFC 5958 2) from DER. OpenSSL's own decoders remove
 * PEM and encryption first. A decoder's context is its key type. */
#include "crypto/provider/key.h"

#include <openssl/core_object.h>
#include <string.h>

typedef enum {
    FOREIGN, /* not an error: OpenSSL must go on to other decoders */
    BROKEN,
    DECODED,
} Outcome;

typedef Outcome Parser(ProviderKey *key, DerReader in);

static const ProviderKeyType *slots[PROVIDER_SLOTS];

/* Also gives the key the form that the OID names. */
static bool read_algorithm(DerReader *in, ProviderKey *key, const char *other_oid, DerReader *parameters)
{
    DerOid found;

    if (!der_read(in, DER_SEQUENCE, parameters) || !der_read_oid(parameters, &found))
        return false;
    for (const ProviderKeyType *form = key->type->forms; form && form->name; form++)
        if (strcmp(found.text, form->oid) == 0)
            key->type = form;
    return strcmp(found.text, key->type->oid) == 0 || (other_oid && strcmp(found.text, other_oid) == 0);
}

static Outcome malformed(const ProviderKey *key, const char *part)
{
    (void)PROVIDER_FAIL(BAD_ENCODING, "malformed %s %s key", key->type->name, part);
    return BROKEN;
}

static Outcome parse_public(ProviderKey *key, DerReader in)
{
    DerReader parameters, bits;

    if (!read_algorithm(&in, key, NULL, &parameters))
        return FOREIGN;
    if (!provider_key_set_parameters(key, parameters))
        return BROKEN;
    if (!der_read(&in, DER_BIT_STRING, &bits) || in.size != 0 || bits.size == 0 || bits.data[0] != 0
        || !key->type->read_public(key->group, key->public_key, (DerReader){bits.data + 1, bits.size - 1}))
        return malformed(key, "public");
    return provider_key_accept_public(key) ? DECODED : BROKEN;
}

bool provider_key_read_info(ProviderKey *key, DerReader in)
{
    DerReader fields;

    return der_read(&in, DER_SEQUENCE, &fields) && in.size == 0 && parse_public(key, fields) == DECODED;
}

/* Attributes and a public key may follow. Neither is needed. */
static Outcome parse_private(ProviderKey *key, DerReader in)
{
    DerReader version, parameters, octets;

    if (!der_read(&in, DER_INTEGER, &version)
        || !read_algorithm(&in, key, key->type->private_oid, &parameters))
        return FOREIGN;
    if (!provider_key_set_parameters(key, parameters))
        return BROKEN;
    if (version.size != 1 || version.data[0] > 1 || !der_read(&in, DER_OCTET_STRING, &octets)
        || !key->type->read_private(key->group, key->private_key, octets))
        return malformed(key, "private");
    return provider_key_accept_private(key) ? DECODED : BROKEN;
}

/* The content of one SEQUENCE. Reads nothing after it, because the d2i functions report where the key ended.
 */
static uint8_t *read_sequence(OSSL_CORE_BIO *in, size_t *size)
{
    uint8_t header[2], length[2] = {0};

    if (!provider_read(in, header, sizeof header) || header[0] != DER_SEQUENCE || header[1] > 0x82)
        return NULL;
    size_t count = header[1] < 0x80 ? 0 : header[1] - 0x80;
    if (!provider_read(in, length + sizeof length - count, count))
        return NULL;
    *size = header[1] < 0x80 ? header[1] : (size_t)length[0] << 8 | length[1];
    uint8_t *content = *size > 0 ? OPENSSL_malloc(*size) : NULL;
    if (content && provider_read(in, content, *size))
        return content;
    OPENSSL_clear_free(content, *size);
    return NULL;
}

/* Key management clears *key when it takes it. */
static bool hand_over(ProviderKey **key, OSSL_CALLBACK *receive, void *receiver)
{
    int kind = OSSL_OBJECT_PKEY;
    OSSL_PARAM params[] = {
        OSSL_PARAM_construct_int(OSSL_OBJECT_PARAM_TYPE, &kind),
        OSSL_PARAM_construct_utf8_string(OSSL_OBJECT_PARAM_DATA_TYPE, (char *)(*key)->type->name, 0),
        OSSL_PARAM_construct_octet_string(OSSL_OBJECT_PARAM_REFERENCE, key, sizeof *key),
        OSSL_PARAM_END,
    };

    return receive(params, receiver);
}

static int decode(const ProviderKeyType *type, Parser *parse, OSSL_CORE_BIO *in, OSSL_CALLBACK *receive,
                  void *receiver)
{
    /* If an engine has this key type, OpenSSL always gives it the public keys in certificates. Those match
     * only the engine's own private keys, so we leave the private keys to it too. */
    if (provider_is_guest() && provider_engine_has_keys(type->oid))
        return 1;
    size_t size = 0;
    uint8_t *content = read_sequence(in, &size);

    if (!content)
        return 1;
    ProviderKey *key = provider_key_new(type);
    Outcome outcome = key ? parse(key, (DerReader){content, size}) : BROKEN;
    bool ok = outcome == FOREIGN || (outcome == DECODED && hand_over(&key, receive, receiver));
    provider_key_free(key);
    OPENSSL_clear_free(content, size);
    return ok;
}

static int decode_public(void *type, OSSL_CORE_BIO *in, int selection, OSSL_CALLBACK *receive, void *receiver,
                         OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    (void)selection, (void)ask, (void)asker;
    return decode(type, parse_public, in, receive, receiver);
}

static int decode_private(void *type, OSSL_CORE_BIO *in, int selection, OSSL_CALLBACK *receive,
                          void *receiver, OSSL_PASSPHRASE_CALLBACK *ask, void *asker)
{
    (void)selection, (void)ask, (void)asker;
    return decode(type, parse_private, in, receive, receiver);
}

static void free_context(void *type)
{
    (void)type;
}

#define DEFINE_SLOT(n)                                                                                       \
    static void *new_##n(void *provider)                                                                     \
    {                                                                                                        \
        (void)provider;                                                                                      \
        return (void *)slots[n];                                                                             \
    }
#define LIST_SLOT(n)                                                                                         \
    {PROVIDER_FUNCTION(DECODER_NEWCTX, new_##n), PROVIDER_FUNCTION(DECODER_FREECTX, free_context)},

PROVIDER_EACH_SLOT(DEFINE_SLOT)

bool provider_offer_decoders(const ProviderKeyType *type, const char *names)
{
    static const OSSL_DISPATCH own[][3] = {PROVIDER_EACH_SLOT(LIST_SLOT)};
    static const OSSL_DISPATCH for_public[] = {
        PROVIDER_FUNCTION(DECODER_DOES_SELECTION, provider_selects_public),
        PROVIDER_FUNCTION(DECODER_DECODE, decode_public),
        {0},
    };
    static const OSSL_DISPATCH for_private[] = {
        PROVIDER_FUNCTION(DECODER_DOES_SELECTION, provider_selects_private),
        PROVIDER_FUNCTION(DECODER_DECODE, decode_private),
        {0},
    };
    static size_t used;

    if (used == PROVIDER_SLOTS)
        return false;
    size_t slot = used++;
    slots[slot] = type;
    return provider_offer(OSSL_OP_DECODER, names,
                          PROVIDER_PROPERTIES ",input=der,structure=SubjectPublicKeyInfo", for_public,
                          own[slot])
        && provider_offer(OSSL_OP_DECODER, names, PROVIDER_PROPERTIES ",input=der,structure=PrivateKeyInfo",
                          for_private, own[slot]);
}
