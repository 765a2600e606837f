#include "cms/algorithm/pwri_kek.h"

#include "cms/algorithm/key_operations.h"
#include "crypto/ct.h"

#include <string.h>

enum {
    CHECK_SIZE = 3,
    HEADER_SIZE = 1 + CHECK_SIZE,
};

bool cms_pwri_kek_begin(const CmsCipher *cipher, AsnArena *arena, CmsAlgorithm *algorithm, GError **error)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();
    CmsCipherJob job;

    if (!cms_cipher_begin(&job, cipher, arena, error))
        return false;
    cms_algorithm_open(identifier, CMS_OID_PWRI_KEK);
    asn_write_raw(identifier, job.algorithm.der);
    asn_close(identifier);
    *algorithm = cms_algorithm_adopt(identifier, arena);
    return true;
}

bool cms_pwri_kek_find(CmsCipherJob *job, const CmsAlgorithm *algorithm, GError **error)
{
    AsnReader parameters = algorithm->parameters;
    CmsAlgorithm inner;

    if (!cms_algorithm_read(&parameters, &inner, error) || !cms_cipher_find(job, &inner, error))
        return false;

    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, job->cipher->evp, NULL);
    if (!cipher || EVP_CIPHER_get_mode(cipher) != EVP_CIPH_CBC_MODE)
        return cms_unsupported("wrapping under a password", inner.oid, error);
    return job->setup.iv.size == job->cipher->iv_size
        || asn_expected(&inner.parameters, "an IV of one block", error);
}

static bool pass(const CmsCipherJob *job, const Secret *kek, bool encrypt, const uint8_t *iv, AsnBytes in,
                 Secret *out, GError **error)
{
    CmsWrapping wrapping = {job->cipher->evp, kek, {iv, job->cipher->iv_size}, job->setup.settings};

    return (encrypt ? cms_wrap : cms_unwrap)(&wrapping, in, out, error);
}

/* 2.3.1: the length, the complement of the first three bytes, the key, and random padding. */
bool cms_pwri_kek_wrap(const CmsCipherJob *job, const Secret *kek, AsnBytes key, Secret *wrapped,
                       GError **error)
{
    size_t block = job->cipher->iv_size, size = MAX((HEADER_SIZE + key.size + block - 1) / block, 2) * block;
    g_auto(Secret) formatted = {0};
    g_auto(Secret) inner = {0};

    if (!secret_generate(&formatted, size, error))
        return false;
    formatted.data[0] = key.size;
    for (size_t i = 0; i < CHECK_SIZE; i++)
        formatted.data[1 + i] = ~key.data[i];
    memcpy(formatted.data + HEADER_SIZE, key.data, key.size);
    return pass(job, kek, true, job->setup.iv.data, cms_secret_bytes(&formatted), &inner, error)
        && pass(job, kek, true, inner.data + size - block, cms_secret_bytes(&inner), wrapped, error);
}

/* 2.3.2: the last block of the first pass was the IV of the second. */
bool cms_pwri_kek_unwrap(const CmsCipherJob *job, const Secret *kek, AsnBytes wrapped, Secret *key,
                         GError **error)
{
    size_t block = job->cipher->iv_size;
    g_auto(Secret) last = {0};
    g_auto(Secret) inner = {0};
    g_auto(Secret) formatted = {0};

    if (wrapped.size < 2 * block || wrapped.size % block != 0)
        return cms_undecryptable(error);

    const uint8_t *end = wrapped.data + wrapped.size;
    if (!pass(job, kek, false, end - 2 * block, (AsnBytes){end - block, block}, &last, error)
        || !pass(job, kek, false, last.data, wrapped, &inner, error)
        || !pass(job, kek, false, job->setup.iv.data, cms_secret_bytes(&inner), &formatted, error))
        return false;

    unsigned wrong = formatted.data[0] > formatted.size - HEADER_SIZE;
    for (size_t i = 0; i < CHECK_SIZE; i++)
        wrong |= formatted.data[1 + i] ^ formatted.data[HEADER_SIZE + i] ^ 0xff;
    if (!ct_reveal(ct_mask_if_zero(wrong)))
        return cms_undecryptable(error);
    ct_declassify(formatted.data, 1); /* the size of a valid key is public: it is the content cipher's */
    key->size = formatted.data[0];
    memcpy(key->data, formatted.data + HEADER_SIZE, key->size);
    return true;
}
