#include "cms/algorithm/cipher.h"

#include "base/progress.h"
#include "base/spool.h"
#include "cms/algorithm/key_operations.h"

#define GCM_TAG_DEFAULT 12
#define GCM_NONCE_MAX 64

bool cms_cipher_read_gcm(const CmsCipher *cipher, AsnReader *in, CmsCipherSetup *setup, GError **error)
{
    unsigned tag_size = GCM_TAG_DEFAULT;
    AsnReader fields;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_octets(&fields, &setup->iv, error)
        || (asn_more(&fields) && !asn_read_uint(&fields, &tag_size, error)) || !asn_end(&fields, error))
        return false;
    if (setup->iv.size == 0 || setup->iv.size > GCM_NONCE_MAX || tag_size < GCM_TAG_DEFAULT
        || tag_size > cipher->tag_size)
        return asn_expected(&fields, "a GCM nonce of 1 to 64 bytes, and a tag of 12 to 16", error);
    setup->tag_size = tag_size;
    setup->settings[0] = OSSL_PARAM_construct_size_t(
        OSSL_CIPHER_PARAM_IVLEN,
        asn_arena_keep(in->arena, g_memdup2(&setup->iv.size, sizeof(size_t)), g_free));
    return true;
}

void cms_cipher_write_gcm(const CmsCipher *cipher, AsnBytes iv, AsnWriter *out)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, iv);
    asn_write_uint(out, cipher->tag_size);
    asn_close(out);
}

void cms_cipher_write_iv_sequence(const CmsCipher *cipher G_GNUC_UNUSED, AsnBytes iv, AsnWriter *out)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, iv);
    asn_close(out);
}

static bool read_parameters(CmsCipherJob *job, GError **error)
{
    const CmsCipher *cipher = job->cipher;
    AsnReader in = job->algorithm.parameters;

    job->setup = (CmsCipherSetup){.key_size = cipher->key_size, .tag_size = cipher->tag_size};
    if (cipher->read_parameters)
        return cipher->read_parameters(cipher, &in, &job->setup, error);
    return cipher->iv_size == 0 || asn_read_octets(&in, &job->setup.iv, error);
}

bool cms_cipher_begin(CmsCipherJob *job, const CmsCipher *cipher, AsnArena *arena, GError **error)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();
    AsnBytes iv;

    if (!cms_random(arena, cipher->iv_size, &iv, error))
        return false;
    cms_algorithm_open(identifier, cipher->oid);
    if (cipher->write_parameters)
        cipher->write_parameters(cipher, iv, identifier);
    else if (cipher->iv_size > 0)
        asn_write_octets(identifier, iv);
    else
        asn_write_null(identifier);
    asn_close(identifier);
    *job = (CmsCipherJob){.cipher = cipher, .algorithm = cms_algorithm_adopt(identifier, arena)};
    return read_parameters(job, error);
}

bool cms_cipher_find(CmsCipherJob *job, const CmsAlgorithm *algorithm, GError **error)
{
    bool known = false;

    CMS_EACH_ROW (profile, cipher, ciphers) {
        if (!g_str_equal(cipher->oid, algorithm->oid))
            continue;
        known = true;
        if (!cipher->fits || cipher->fits(cipher, algorithm->parameters)) {
            *job = (CmsCipherJob){*profile, cipher, *algorithm};
            return read_parameters(job, error);
        }
    }
    return cms_unsupported(known ? "content encryption with these parameters" : "content encryption",
                           algorithm->oid, error);
}

static EVP_CIPHER_CTX *start(const CmsCipherJob *job, const Secret *key, bool encrypt, GError **error)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, job->cipher->evp, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();

    if (!cipher) {
        cms_algorithm_refuse("content encryption", job->cipher->oid, error);
        return NULL;
    }
    if (key->size != job->setup.key_size)
        return fail_null(error, ERROR_INVALID, "%s takes a key of %zu bytes, not %zu", job->cipher->name,
                         job->setup.key_size, key->size);
    if (!context || !EVP_CipherInit_ex2(context, cipher, NULL, NULL, encrypt, NULL)
        || (job->unpadded && !EVP_CIPHER_CTX_set_padding(context, 0))
        || !EVP_CIPHER_CTX_set_key_length(context, key->size)
        || !EVP_CIPHER_CTX_set_params(context, job->setup.settings)) {
        error_set_openssl(error, ERROR_MALFORMED, "the cipher's parameters are not valid");
        return NULL;
    }
    if (job->setup.iv.size != (size_t)EVP_CIPHER_CTX_get_iv_length(context))
        return fail_null(error, ERROR_MALFORMED, "%s cannot take an IV of %zu bytes", job->cipher->name,
                         job->setup.iv.size);
    if (!EVP_CipherInit_ex2(context, NULL, key->data, job->setup.iv.data, encrypt, NULL)) {
        error_set_openssl(error, ERROR_SYSTEM, "cannot start the cipher");
        return NULL;
    }
    return g_steal_pointer(&context);
}

/* With no `out`, the input is associated data. */
static bool update(EVP_CIPHER_CTX *context, const Blob *in, Sink *out, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(in);
    uint8_t *buffer;
    g_autoptr(GBytes) wiped =
        secret_bytes_new(MIN(blob_size(in), BLOB_WINDOW) + EVP_MAX_BLOCK_LENGTH, &buffer);

    for (AsnBytes chunk; cursor.offset < blob_size(in); cursor.offset += chunk.size) {
        int size;

        if (!blob_cursor_peek(&cursor, 1, &chunk.data, &chunk.size, error))
            return false;
        if (!EVP_CipherUpdate(context, out ? buffer : NULL, &size, chunk.data, chunk.size))
            return fail_openssl(error, ERROR_SYSTEM, "the cipher failed");
        if (out)
            sink_write(out, buffer, size);
        if (out && !sink_check(out, error))
            return false;
        progress_note(EVP_CIPHER_CTX_is_encrypting(context) ? "encrypting" : "decrypting",
                      cursor.offset + chunk.size, blob_size(in));
    }
    return true;
}

static bool finish(EVP_CIPHER_CTX *context, Sink *out)
{
    g_auto(Secret) last = {0};
    int size;

    if (!EVP_CipherFinal_ex(context, last.data, &size))
        return false;
    sink_write(out, last.data, size);
    return true;
}

Blob *cms_cipher_encrypt(const CmsCipherJob *job, const Secret *key, const Blob *associated,
                         const Blob *content, Secret *tag, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) context = start(job, key, true, error);
    g_autoptr(Sink) spool = spool_new();

    if (!context || (associated && !update(context, associated, NULL, error))
        || !update(context, content, spool, error))
        return NULL;
    tag->size = job->setup.tag_size;
    if (!finish(context, spool)
        || (tag->size > 0
            && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tag->size, tag->data) <= 0)) {
        error_set_openssl(error, ERROR_SYSTEM, "the cipher failed");
        return NULL;
    }
    return spool_finish(spool, error);
}

Blob *cms_cipher_decrypt(const CmsCipherJob *job, const Secret *key, const Blob *associated,
                         const Blob *content, AsnBytes tag, GError **error)
{
    g_autoptr(EVP_CIPHER_CTX) context = start(job, key, false, error);
    g_autoptr(Sink) spool = spool_new();

    if (!context || (associated && !update(context, associated, NULL, error))
        || !update(context, content, spool, error))
        return NULL;
    if (tag.size < job->setup.tag_size || tag.size > job->cipher->tag_size
        || (tag.size > 0
            && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, tag.size, (void *)tag.data) <= 0)
        || !finish(context, spool)) {
        cms_error_undecryptable(error);
        return NULL;
    }
    return spool_finish(spool, error);
}
