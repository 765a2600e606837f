#include "cms/algorithm/key_wrap.h"

#include "cms/algorithm/key_operations.h"

#include <openssl/modes.h>

#define BLOCK_SIZE 16

bool cms_key_wrap_find(CmsWrapJob *job, const CmsAlgorithm *algorithm, GError **error)
{
    CMS_EACH_ROW (profile, wrap, key_wraps) {
        if (g_str_equal(wrap->oid, algorithm->oid)) {
            *job = (CmsWrapJob){wrap, *algorithm};
            return true;
        }
    }
    return cms_unsupported("key wrapping", algorithm->oid, error);
}

static bool refuse_size(const CmsProfile *profile, size_t kek_size, GError **error)
{
    g_autoptr(GString) sizes = g_string_new(NULL);

    for (const CmsKeyWrap *wrap = profile->key_wraps; wrap->name; wrap++)
        if (wrap == profile->key_wraps || wrap[-1].key_size != wrap->key_size)
            g_string_append_printf(sizes, "%s%zu", sizes->len ? " or " : "", wrap->key_size);
    return fail(error, ERROR_USAGE, "profile %s takes a secret key of %s bytes, not %zu", profile->name,
                sizes->str, kek_size);
}

bool cms_key_wrap_begin(CmsWrapJob *job, const CmsProfile *profile, size_t kek_size, AsnArena *arena,
                        GError **error)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();
    const CmsKeyWrap *wrap = profile->key_wraps;
    AsnBytes iv;

    while (wrap->name && wrap->key_size != kek_size)
        wrap++;
    if (!wrap->name)
        return refuse_size(profile, kek_size, error);
    if (!cms_random(arena, wrap->iv_size, &iv, error))
        return false;
    cms_algorithm_open(identifier, wrap->oid);
    if (wrap->write_parameters)
        wrap->write_parameters(iv, identifier);
    else if (wrap->null_parameters)
        asn_write_null(identifier);
    asn_close(identifier);
    *job = (CmsWrapJob){wrap, cms_algorithm_adopt(identifier, arena)};
    return true;
}

bool cms_key_wrap_run(const CmsWrapJob *job, const Secret *kek, bool wrap, AsnBytes in, Secret *out,
                      GError **error)
{
    if (kek->size != job->wrap->key_size)
        return fail(error, ERROR_INVALID, "%s takes a key of %zu bytes, not %zu", job->wrap->name,
                    job->wrap->key_size, kek->size);
    if (job->wrap->run)
        return job->wrap->run(job->wrap, job->algorithm.parameters, kek, wrap, in, out, error);
    return (wrap ? cms_wrap : cms_unwrap)(&(CmsWrapping){job->wrap->evp, kek}, in, out, error);
}

typedef struct {
    EVP_CIPHER_CTX *context;
    bool failed;
} Blocks;

static void run_block(const uint8_t in[BLOCK_SIZE], uint8_t out[BLOCK_SIZE], const void *self)
{
    Blocks *blocks = (Blocks *)self;
    int size;

    blocks->failed |= !EVP_CipherUpdate(blocks->context, out, &size, in, BLOCK_SIZE);
}

bool cms_key_wrap_blocks(const CmsKeyWrap *row, AsnReader parameters G_GNUC_UNUSED, const Secret *kek,
                         bool wrap, AsnBytes in, Secret *out, GError **error)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, row->evp, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    Blocks blocks = {context};

    if (!cipher || !context || !EVP_CipherInit_ex2(context, cipher, kek->data, NULL, wrap, NULL)
        || !EVP_CIPHER_CTX_set_padding(context, 0))
        return fail_openssl(error, ERROR_SYSTEM, "cannot start the key wrap");
    out->size = in.size > sizeof out->data - BLOCK_SIZE / 2
        ? 0
        : (wrap ? CRYPTO_128_wrap : CRYPTO_128_unwrap)(&blocks, NULL, out->data, in.data, in.size, run_block);
    if (out->size > 0 && !blocks.failed)
        return true;
    secret_clear(out);
    return wrap ? fail_openssl(error, ERROR_SYSTEM, "cannot wrap the content key") : cms_undecryptable(error);
}

void cms_key_wrap_write_shared_info(AsnWriter *out, AsnBytes wrap, AsnBytes ukm, size_t key_size)
{
    uint32_t bits = GUINT32_TO_BE(key_size * 8);

    asn_open(out, ASN_SEQUENCE);
    asn_write_raw(out, wrap);
    if (ukm.data) {
        asn_open(out, ASN_FIELD(0));
        asn_write_octets(out, ukm);
        asn_close(out);
    }
    asn_open(out, ASN_FIELD(2));
    asn_write_octets(out, (AsnBytes){(const uint8_t *)&bits, sizeof bits});
    asn_close(out);
    asn_close(out);
}
