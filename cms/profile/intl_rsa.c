/* RSA: the parameters of PSS and OAEP (RFC 4055), and PKCS #1 v1.5 key transport with implicit rejection. */
#include "cms/algorithm/digest.h"
#include "cms/algorithm/key_operations.h"
#include "cms/profile/intl.h"
#include "pki/cert/key.h"

#include <string.h>

#define OID_MGF1 "1.2.840.113549.1.1.8"
#define OID_LABEL "1.2.840.113549.1.1.9"
#define PADDING_MIN 11

/* The two fields with which the parameters of PSS and of OAEP start. */
typedef struct {
    const char *digest, *mask_digest;
} Hashes;

static bool read_digest(AsnReader *in, const char **evp, GError **error)
{
    CmsAlgorithm algorithm;
    const CmsDigest *digest =
        cms_algorithm_read(in, &algorithm, error) ? cms_digest_find(&algorithm, error) : NULL;

    *evp = digest ? digest->evp : NULL;
    return digest != NULL;
}

static bool read_tagged_algorithm(AsnReader *in, unsigned field, const char *oid, AsnReader *parameters,
                                  GError **error)
{
    AsnReader tagged;
    CmsAlgorithm algorithm;

    if (!asn_enter(in, ASN_FIELD(field), &tagged, error) || !cms_algorithm_read(&tagged, &algorithm, error))
        return false;
    *parameters = algorithm.parameters;
    return g_str_equal(algorithm.oid, oid) || cms_unsupported("RSA padding", algorithm.oid, error);
}

static bool read_hashes(const CmsAlgorithm *algorithm, AsnReader *fields, Hashes *hashes, GError **error)
{
    AsnReader in = algorithm->parameters, field;

    *hashes = (Hashes){"SHA1", "SHA1"};
    *fields = in;
    if (asn_more(&in) && !asn_enter(&in, ASN_SEQUENCE, fields, error))
        return false;
    if (asn_peek(fields) == ASN_FIELD(0)
        && !(asn_enter(fields, ASN_FIELD(0), &field, error) && read_digest(&field, &hashes->digest, error)))
        return false;
    return asn_peek(fields) != ASN_FIELD(1)
        || (read_tagged_algorithm(fields, 1, OID_MGF1, &field, error)
            && read_digest(&field, &hashes->mask_digest, error));
}

/* A NULL `mask_digest` is the default, SHA-1, which DER leaves out. */
static void write_hashes(const CmsDigest *digest, const CmsDigest *mask_digest, AsnWriter *out)
{
    asn_open(out, ASN_FIELD(0));
    cms_algorithm_write(out, digest->oid, true);
    asn_close(out);
    if (!mask_digest)
        return;
    asn_open(out, ASN_FIELD(1));
    cms_algorithm_open(out, OID_MGF1);
    cms_algorithm_write(out, mask_digest->oid, true);
    asn_close(out);
    asn_close(out);
}

static const CmsDigest *digest_with_nid(int nid)
{
    for (const CmsDigest *digest = cms_profile_intl.digests; digest->name; digest++)
        if (OBJ_txt2nid(digest->oid) == nid)
            return digest;
    return NULL;
}

static int size_of(const CmsDigest *digest)
{
    return EVP_MD_get_size(EVP_get_digestbyname(digest->evp));
}

static int salt_size_for(const CmsDigest *digest, const PkiPssBinding *binding)
{
    return MAX(size_of(digest), binding->min_salt_size);
}

/* SHA-1 is no weakness in the mask, which does not need resistance to collisions. */
bool cms_intl_pss_bound_digest(const EVP_PKEY *key, const CmsDigest **digest, GError **error)
{
    PkiPssBinding binding;

    if (!pki_key_pss_binding(key, &binding))
        return true;
    *digest = digest_with_nid(binding.digest);
    if (!*digest || !digest_with_nid(binding.mask_digest))
        return fail(error, ERROR_UNSUPPORTED, "the RSA-PSS key is bound to the unsupported digest %s",
                    OBJ_nid2ln(*digest ? binding.mask_digest : binding.digest));
    if ((*digest)->weak)
        return fail(error, ERROR_WEAK, "the RSA-PSS key is bound to %s, which is too weak", (*digest)->name);
    /* RFC 8017 9.1.1, step 3 */
    return salt_size_for(*digest, &binding) <= (EVP_PKEY_get_bits(key) + 6) / 8 - size_of(*digest) - 2
        || fail(error, ERROR_UNSUPPORTED, "the RSA-PSS key is too short for a salt of %d bytes",
                salt_size_for(*digest, &binding));
}

void cms_intl_pss_write(const CmsSignatureJob *job, AsnWriter *out)
{
    PkiPssBinding binding = {0};
    const CmsDigest *mask_digest = job->digest;

    if (pki_key_pss_binding(job->key, &binding))
        mask_digest = binding.mask_digest == NID_sha1 ? NULL : digest_with_nid(binding.mask_digest);
    asn_open(out, ASN_SEQUENCE);
    write_hashes(job->digest, mask_digest, out);
    asn_open(out, ASN_FIELD(2));
    asn_write_uint(out, salt_size_for(job->digest, &binding));
    asn_close(out);
    asn_close(out);
}

static bool read_number(AsnReader *in, unsigned field, unsigned *value, GError **error)
{
    AsnReader tagged;

    return asn_peek(in) != ASN_FIELD(field)
        || (asn_enter(in, ASN_FIELD(field), &tagged, error) && asn_read_uint(&tagged, value, error));
}

bool cms_intl_pss_configure(const CmsSignatureJob *job, CmsSignatureSetup *setup, GError **error)
{
    unsigned salt_size = 20, trailer = 1;
    AsnReader fields;
    Hashes hashes;

    if (!read_hashes(&job->algorithm, &fields, &hashes, error) || !read_number(&fields, 2, &salt_size, error)
        || !read_number(&fields, 3, &trailer, error) || !asn_end(&fields, error))
        return false;
    if (trailer != 1 || !g_str_equal(hashes.digest, job->digest->evp))
        return fail(error, ERROR_INVALID, "the PSS parameters do not go with the digest %s",
                    job->digest->name);
    setup->number = (int)salt_size;
    setup->settings[0] = OSSL_PARAM_construct_utf8_string(OSSL_SIGNATURE_PARAM_PAD_MODE, (char *)"pss", 0);
    setup->settings[1] =
        OSSL_PARAM_construct_utf8_string(OSSL_SIGNATURE_PARAM_MGF1_DIGEST, (char *)hashes.mask_digest, 0);
    setup->settings[2] = OSSL_PARAM_construct_int(OSSL_SIGNATURE_PARAM_PSS_SALTLEN, &setup->number);
    return true;
}

void cms_intl_oaep_write(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job G_GNUC_UNUSED,
                         AsnWriter *out)
{
    asn_open(out, ASN_SEQUENCE);
    write_hashes(cms_profile_intl.digests, cms_profile_intl.digests, out);
    asn_close(out);
}

static bool oaep_settings(const CmsAlgorithm *algorithm, OSSL_PARAM settings[5], GError **error)
{
    AsnReader fields, source;
    AsnBytes label = {0};
    Hashes hashes;

    if (!read_hashes(algorithm, &fields, &hashes, error)
        || (asn_more(&fields)
            && !(read_tagged_algorithm(&fields, 2, OID_LABEL, &source, error)
                 && asn_read_octets(&source, &label, error) && asn_end(&fields, error))))
        return false;
    settings[0] = OSSL_PARAM_construct_utf8_string(OSSL_ASYM_CIPHER_PARAM_PAD_MODE, (char *)"oaep", 0);
    settings[1] =
        OSSL_PARAM_construct_utf8_string(OSSL_ASYM_CIPHER_PARAM_OAEP_DIGEST, (char *)hashes.digest, 0);
    settings[2] =
        OSSL_PARAM_construct_utf8_string(OSSL_ASYM_CIPHER_PARAM_MGF1_DIGEST, (char *)hashes.mask_digest, 0);
    settings[3] = settings[4] = OSSL_PARAM_construct_end();
    if (label.size > 0)
        settings[3] = OSSL_PARAM_construct_octet_string(OSSL_ASYM_CIPHER_PARAM_OAEP_LABEL, (void *)label.data,
                                                        label.size);
    return true;
}

bool cms_intl_oaep_wrap(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, const Secret *key,
                        AsnWriter *out, GError **error)
{
    OSSL_PARAM settings[5];

    return oaep_settings(&job->algorithm, settings, error)
        && cms_transport_wrap(job->key, settings, key, out, error);
}

bool cms_intl_oaep_unwrap(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnBytes wrapped,
                          Secret *key, GError **error)
{
    OSSL_PARAM settings[5];

    return oaep_settings(&job->algorithm, settings, error)
        && cms_transport_unwrap(job->private_key, settings, wrapped, key, error);
}

/* 1 if the byte is zero, else 0. */
static unsigned is_zero(uint8_t byte)
{
    return ((byte - 1u) >> 8) & 1;
}

/* RFC 8017 7.2.2 for one message length: 00 02, non-zero bytes, 00, the message. If the block has that form,
 * the key becomes `candidate`, padded with zeros. No branch depends on the block. */
static void take_key_if_padded(const uint8_t *block, size_t size, size_t length, AsnBytes candidate,
                               Secret *key)
{
    size_t start = size - length;
    unsigned good = is_zero(block[0]) & is_zero(block[1] ^ 2) & is_zero(block[start - 1]);

    for (size_t i = 2; i < start - 1; i++)
        good &= is_zero(block[i]) ^ 1;

    volatile uint8_t hidden = -good; /* keeps the compiler from turning the selection into a branch */
    uint8_t mask = hidden;
    for (size_t i = 0; i < key->size; i++)
        key->data[i] ^= mask & (key->data[i] ^ (i < candidate.size ? candidate.data[i] : 0));
}

/* HMAC pads a short key with zeros and hashes a long one (RFC 2104 2). Doing the same for every length gives
 * an equivalent key of a fixed size, so that the true length stays secret. */
static bool take_hmac_key(const uint8_t *block, size_t size, const char *digest, Secret *key, GError **error)
{
    g_auto(Secret) hashed = {0};

    for (size_t length = CMS_HMAC_KEY_MIN; length <= CMS_HMAC_KEY_MAX && length + PADDING_MIN <= size;
         length++) {
        AsnBytes message = {block + size - length, length};

        if (length > key->size
            && !EVP_Q_digest(NULL, digest, NULL, message.data, length, hashed.data, &hashed.size))
            return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
        take_key_if_padded(block, size, length, length > key->size ? cms_secret_bytes(&hashed) : message,
                           key);
    }
    return true;
}

bool cms_intl_rsa_unwrap(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnBytes wrapped,
                         Secret *key, GError **error)
{
    OSSL_PARAM raw[] = {OSSL_PARAM_construct_utf8_string(OSSL_ASYM_CIPHER_PARAM_PAD_MODE, (char *)"none", 0),
                        OSSL_PARAM_END};
    size_t size = EVP_PKEY_get_size(job->key), opened = size;
    g_autofree uint8_t *padded = g_malloc0(size);
    uint8_t *block;
    g_autoptr(GBytes) wiped = secret_bytes_new(size, &block);

    if (wrapped.size == 0 || wrapped.size > size || (!job->hmac_digest && job->key_size + PADDING_MIN > size))
        return cms_undecryptable(error);
    /* Pad the ciphertext to the size of the modulus, so that it has the same substitute key with or without
     * leading zeros. */
    memcpy(padded + size - wrapped.size, wrapped.data, wrapped.size);
    if (key->size == 0
        && !pki_private_key_substitute(job->private_key, (AsnBytes){padded, size}, job->key_size, key, error))
        return false;
    /* Raw RSA fails only for a number above the modulus, which anyone can see. */
    if (!cms_transport_decrypt(job->private_key, raw, (AsnBytes){padded, size}, block, &opened, error))
        return false;
    if (opened != size)
        return cms_undecryptable(error);
    if (job->hmac_digest)
        return take_hmac_key(block, size, job->hmac_digest, key, error);
    take_key_if_padded(block, size, key->size, (AsnBytes){block + size - key->size, key->size}, key);
    return true;
}
