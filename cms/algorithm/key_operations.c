#include "cms/algorithm/key_operations.h"

#include "pki/cert/cost_check.h"
#include "pki/cert/key_info.h"
#include "pki/cert/software_key.h"

#include <openssl/rand.h>
#include <string.h>

AsnBytes cms_secret_bytes(const Secret *secret)
{
    return (AsnBytes){secret->data, secret->size};
}

bool cms_random(AsnArena *arena, size_t size, AsnBytes *bytes, GError **error)
{
    uint8_t *data = asn_arena_keep(arena, g_malloc(size + 1), g_free);

    *bytes = (AsnBytes){data, size};
    return RAND_bytes(data, size) == 1 || fail_openssl(error, ERROR_SYSTEM, "no random numbers");
}

const char cms_undecryptable_text[] = "cannot decrypt: the key is wrong or the message is damaged";

void cms_error_undecryptable(GError **error)
{
    error_set(error, ERROR_INVALID, "%s", cms_undecryptable_text);
}

static bool run_cipher(const CmsWrapping *wrapping, bool encrypt, AsnBytes in, Secret *out)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, wrapping->evp, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    int size = 0;

    if (!cipher || !context || in.size == 0 || in.size > sizeof out->data - EVP_MAX_BLOCK_LENGTH
        || wrapping->key->size != (size_t)EVP_CIPHER_get_key_length(cipher)
        || (wrapping->iv.data && wrapping->iv.size != (size_t)EVP_CIPHER_get_iv_length(cipher)))
        return false;

    bool done = EVP_CipherInit_ex2(context, cipher, wrapping->key->data, wrapping->iv.data, encrypt,
                                   wrapping->settings)
        && EVP_CIPHER_CTX_set_padding(context, 0)
        && EVP_CipherUpdate(context, out->data, &size, in.data, in.size) > 0 && size > 0;
    out->size = done ? size : 0;
    return done;
}

bool cms_wrap(const CmsWrapping *wrapping, AsnBytes in, Secret *out, GError **error)
{
    return run_cipher(wrapping, true, in, out)
        || fail_openssl(error, ERROR_SYSTEM, "cannot wrap the content key");
}

bool cms_unwrap(const CmsWrapping *wrapping, AsnBytes in, Secret *out, GError **error)
{
    return run_cipher(wrapping, false, in, out) || cms_undecryptable(error);
}

EVP_PKEY *cms_ephemeral_key(EVP_PKEY *like, GError **error)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, like, NULL);
    EVP_PKEY *key = NULL;

    if (!context || EVP_PKEY_keygen_init(context) <= 0 || EVP_PKEY_keygen(context, &key) <= 0)
        error_set_openssl(error, ERROR_SYSTEM, "cannot make an ephemeral key");
    return key;
}

bool cms_public_key_encode(EVP_PKEY *key, AsnArena *arena, AsnBytes *der, GError **error)
{
    GBytes *encoded = pki_key_info_encode(key);

    if (!encoded)
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode a public key");
    *der = asn_arena_keep_bytes(arena, encoded);
    return true;
}

bool cms_public_key_read(AsnReader *in, unsigned tag, CmsAlgorithm *algorithm, AsnBytes *key, GError **error)
{
    AsnReader fields;

    return asn_enter(in, tag, &fields, error) && cms_algorithm_read(&fields, algorithm, error)
        && asn_read_bits(&fields, key, error) && asn_end(&fields, error);
}

bool cms_public_key_describe(EVP_PKEY *key, AsnArena *arena, CmsAlgorithm *algorithm, AsnBytes *bits,
                             GError **error)
{
    AsnReader info = {.arena = arena};

    return cms_public_key_encode(key, arena, &info.rest, error)
        && cms_public_key_read(&info, ASN_SEQUENCE, algorithm, bits, error);
}

EVP_PKEY *cms_public_key_decode(AsnBytes element, EVP_PKEY *own, AsnArena *arena, GError **error)
{
    g_autoptr(AsnWriter) info = asn_writer_new();

    asn_write_retagged(info, ASN_SEQUENCE, element);

    AsnBytes der = asn_writer_bytes(info);
    EVP_PKEY *key = pki_cost_check_key_info(der, NULL) ? pki_key_info_decode(der, own) : NULL;
    if (!key)
        return fail_null(error, ERROR_INVALID, "the sender's public key is not a valid point");
    return asn_arena_keep(arena, key, (GDestroyNotify)EVP_PKEY_free);
}

CmsAgreement cms_agreement_of(const CmsKeyJob *job, bool wrap)
{
    return (CmsAgreement){wrap ? job->originator : job->key, wrap ? job->key : job->originator,
                          job->private_key};
}

bool cms_agree(CmsAgreement keys, const OSSL_PARAM *settings, Secret *out, GError **error)
{
    return keys.private_key ? pki_private_key_derive(keys.private_key, settings, keys.peer, out, error)
                            : pki_software_key_derive(keys.own, settings, keys.peer, out, error);
}

static OSSL_PARAM octets(const char *name, AsnBytes value)
{
    return OSSL_PARAM_construct_octet_string(name, (void *)value.data, value.size);
}

bool cms_derive(const CmsDerivation *derivation, size_t size, Secret *out, GError **error)
{
    g_autoptr(EVP_KDF) kdf = EVP_KDF_fetch(NULL, derivation->evp, NULL);
    g_autoptr(EVP_KDF_CTX) context = kdf ? EVP_KDF_CTX_new(kdf) : NULL;
    OSSL_PARAM settings[5] = {
        OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, (char *)derivation->digest, 0),
        octets(OSSL_KDF_PARAM_KEY, derivation->secret)};
    OSSL_PARAM *next = settings + 2;

    if (derivation->salt.size > 0)
        *next++ = octets(OSSL_KDF_PARAM_SALT, derivation->salt);
    if (derivation->info.size > 0)
        *next = octets(OSSL_KDF_PARAM_INFO, derivation->info);
    if (!context || size > sizeof out->data || EVP_KDF_derive(context, out->data, size, settings) <= 0)
        return fail_openssl(error, ERROR_INVALID, "cannot derive a key");
    out->size = size;
    return true;
}

bool cms_transport_wrap(EVP_PKEY *to, const OSSL_PARAM *settings, const Secret *key, AsnWriter *out,
                        GError **error)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, to, NULL);
    g_autofree uint8_t *wrapped = NULL;
    size_t size = 0;

    if (!context || EVP_PKEY_encrypt_init_ex(context, settings) <= 0
        || EVP_PKEY_encrypt(context, NULL, &size, key->data, key->size) <= 0
        || EVP_PKEY_encrypt(context, wrapped = g_malloc(size), &size, key->data, key->size) <= 0)
        return fail_openssl(error, ERROR_UNTRUSTED, "cannot encrypt to this key");
    asn_write_raw(out, (AsnBytes){wrapped, size});
    return true;
}

bool cms_transport_decrypt(const PkiPrivateKey *own, const OSSL_PARAM *settings, AsnBytes wrapped,
                           uint8_t *out, size_t *size, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (pki_private_key_decrypt(own, settings, wrapped, out, size, &cause))
        return true;
    return error_is(cause, ERROR_SYSTEM) ? fail_with(error, &cause) : cms_undecryptable(error);
}

bool cms_transport_unwrap(const PkiPrivateKey *own, const OSSL_PARAM *settings, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    size_t size = wrapped.size + EVP_PKEY_get_size(pki_private_key_public(own));
    uint8_t *opened;
    g_autoptr(GBytes) wiped = secret_bytes_new(size, &opened);

    if (!cms_transport_decrypt(own, settings, wrapped, opened, &size, error))
        return false;
    if (size > sizeof key->data)
        return cms_undecryptable(error);
    memcpy(key->data, opened, size);
    key->size = size;
    return true;
}

bool cms_transport_plain_wrap(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job,
                              const Secret *key, AsnWriter *out, GError **error)
{
    return cms_transport_wrap(job->key, NULL, key, out, error);
}
