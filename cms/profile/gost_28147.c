/* GOST 28147-89 as a content cipher, and its key management: VKO and a key wrap (RFC 4490, RFC 4357). */
#include "cms/algorithm/key_operations.h"
#include "cms/profile/gost.h"
#include "crypto/gost/gost.h"

#include <string.h>

#define OID_CRYPTOPRO_WRAP CMS_GOST_CRYPTOPRO "13.1"
#define UKM_SIZE 8
#define KEY_SIZE 32
#define MAC_SIZE 4

static OSSL_PARAM sbox_setting(const char *sbox)
{
    return OSSL_PARAM_construct_utf8_string(GOST_PARAM_SBOX, (char *)sbox, 0);
}

static bool read_content_parameters(AsnReader *in, AsnBytes *iv, const char **sbox, GError **error)
{
    AsnReader fields;

    return asn_enter(in, ASN_SEQUENCE, &fields, error) && asn_read_octets(&fields, iv, error)
        && asn_read_oid(&fields, sbox, error) && asn_end(&fields, error);
}

bool cms_gost_28147_read(const CmsCipher *cipher, AsnReader *in, CmsCipherSetup *setup, GError **error)
{
    const char *sbox;

    setup->settings[0] = sbox_setting(cipher->detail);
    return read_content_parameters(in, &setup->iv, &sbox, error);
}

void cms_gost_28147_write(const CmsCipher *cipher, AsnBytes iv, AsnWriter *out)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, iv);
    asn_write_oid(out, cipher->detail);
    asn_close(out);
}

/* Malformed parameters match any row. That row's reader then reports the error. */
bool cms_gost_28147_fits(const CmsCipher *cipher, AsnReader parameters)
{
    const char *sbox;
    AsnBytes iv;

    return !read_content_parameters(&parameters, &iv, &sbox, NULL) || g_str_equal(sbox, cipher->detail);
}

/* All that key transport, key agreement and pre-shared keys have in common. */
typedef struct {
    CmsAgreement keys;
    const char *digest, *wrap, *sbox;
    AsnBytes ukm;      /* VKO takes all of it, and the wrap its first 8 bytes */
    const Secret *kek; /* in place of VKO */
} Exchange;

static bool check_sbox(const char *sbox, GError **error)
{
    for (const CmsCipher *cipher = cms_profile_gost.ciphers; cipher->name; cipher++)
        if (g_strcmp0(cipher->detail, sbox) == 0)
            return true;
    return cms_unsupported("the S-box", sbox, error);
}

static bool exchange(const Exchange *with, bool wrap, AsnBytes in, Secret *out, GError **error)
{
    OSSL_PARAM vko[] = {
        OSSL_PARAM_construct_octet_string(GOST_PARAM_UKM, (void *)with->ukm.data, with->ukm.size),
        OSSL_PARAM_construct_utf8_string("digest", (char *)with->digest, 0), OSSL_PARAM_END};
    OSSL_PARAM sbox[] = {sbox_setting(with->sbox), OSSL_PARAM_END};
    g_auto(Secret) kek = {0};
    CmsWrapping wrapping = {with->wrap, with->kek ? with->kek : &kek, {with->ukm.data, UKM_SIZE}, sbox};

    if (with->ukm.size < UKM_SIZE)
        return fail(error, ERROR_MALFORMED, "the UKM has %zu bytes, but needs %d", with->ukm.size, UKM_SIZE);
    return check_sbox(with->sbox, error) && (with->kek || cms_agree(with->keys, vko, &kek, error))
        && (wrap ? cms_wrap : cms_unwrap)(&wrapping, in, out, error);
}

/* Gost28147-89-EncryptedKey */
static bool write_encrypted_key(const Exchange *with, AsnBytes key, AsnWriter *out, GError **error)
{
    Secret wrapped;

    if (!exchange(with, true, key, &wrapped, error))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, (AsnBytes){wrapped.data, KEY_SIZE});
    asn_write_octets(out, (AsnBytes){wrapped.data + KEY_SIZE, MAC_SIZE});
    asn_close(out);
    return true;
}

static bool read_encrypted_key(const Exchange *with, AsnReader *in, Secret *key, GError **error)
{
    uint8_t wrapped[KEY_SIZE + MAC_SIZE];
    AsnBytes encrypted, mac;
    AsnReader fields;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_octets(&fields, &encrypted, error)
        || !asn_read_octets(&fields, &mac, error) || !asn_end(&fields, error))
        return false;
    if (encrypted.size != KEY_SIZE || mac.size != MAC_SIZE)
        return cms_undecryptable(error);
    memcpy(wrapped, encrypted.data, KEY_SIZE);
    memcpy(wrapped + KEY_SIZE, mac.data, MAC_SIZE);
    return exchange(with, false, (AsnBytes){wrapped, sizeof wrapped}, key, error);
}

/* 6.2.1: the parameters are those of the recipient's key. */
void cms_gost_ktri_write(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnWriter *out)
{
    X509_ALGOR *algorithm = NULL;
    uint8_t *der = NULL;

    X509_PUBKEY_get0_param(NULL, NULL, NULL, &algorithm, X509_get_X509_PUBKEY(job->cert));

    int size = algorithm->parameter ? i2d_ASN1_TYPE(algorithm->parameter, &der) : 0;
    asn_write_raw(out, (AsnBytes){der, MAX(size, 0)});
    OPENSSL_free(der);
}

/* GostR3410-KeyTransport. Clause 6.2.1 names no wrap; its examples and all peers use CryptoPro's. */
bool cms_gost_ktri_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    g_autoptr(EVP_PKEY) ephemeral = cms_ephemeral_key(job->key, error);
    Exchange with = {{ephemeral, job->key}, scheme->detail, GOST_28147_CRYPTOPRO_WRAP, CMS_GOST_SBOX_Z};
    AsnBytes public_key;

    asn_open(out, ASN_SEQUENCE);
    if (!ephemeral || !cms_random(job->arena, UKM_SIZE, &with.ukm, error)
        || !cms_public_key_encode(ephemeral, job->arena, &public_key, error)
        || !write_encrypted_key(&with, cms_secret_bytes(key), out, error))
        return false;
    asn_open(out, ASN_FIELD(0));
    asn_write_oid(out, with.sbox);
    asn_write_retagged(out, ASN_FIELD(0), public_key);
    asn_write_octets(out, with.ukm);
    asn_close(out);
    asn_close(out);
    return true;
}

bool cms_gost_ktri_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    Exchange with = {cms_agreement_of(job, false), .digest = scheme->detail,
                     .wrap = GOST_28147_CRYPTOPRO_WRAP};
    AsnReader in = asn_reader(wrapped, job->arena), fields, encrypted, parameters;
    AsnBytes public_key;

    return asn_enter(&in, ASN_SEQUENCE, &fields, error) && asn_split(&fields, ASN_SEQUENCE, &encrypted, error)
        && asn_enter(&fields, ASN_FIELD(0), &parameters, error)
        && asn_read_oid(&parameters, &with.sbox, error)
        && asn_read_element(&parameters, ASN_FIELD(0), &public_key, error)
        && asn_read_octets(&parameters, &with.ukm, error) && asn_end(&parameters, error)
        && asn_end(&fields, error)
        && (with.keys.peer = cms_public_key_decode(public_key, job->key, job->arena, error))
        && read_encrypted_key(&with, &encrypted, key, error);
}

void cms_gost_kari_write(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job G_GNUC_UNUSED,
                         AsnWriter *out)
{
    cms_algorithm_open(out, OID_CRYPTOPRO_WRAP);
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, CMS_GOST_SBOX_Z);
    asn_close(out);
    asn_close(out);
}

/* Bouncy Castle repeats the UKM after the S-box, which 6.1.1 forbids; it is ignored. */
static bool read_wrap(const CmsKeyJob *job, Exchange *with, GError **error)
{
    AsnReader in = job->algorithm.parameters, fields;
    CmsAlgorithm wrap;

    if (!cms_algorithm_read(&in, &wrap, error))
        return false;
    for (const CmsKeyWrap *row = cms_profile_gost.key_wraps; row->name; row++)
        if (g_str_equal(row->oid, wrap.oid))
            with->wrap = row->evp;
    if (!with->wrap)
        return cms_unsupported("key wrapping", wrap.oid, error);
    with->ukm = job->ukm;
    return asn_enter(&wrap.parameters, ASN_SEQUENCE, &fields, error)
        && asn_read_oid(&fields, &with->sbox, error);
}

bool cms_gost_kari_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    Exchange with = {cms_agreement_of(job, true), scheme->detail};

    return read_wrap(job, &with, error) && write_encrypted_key(&with, cms_secret_bytes(key), out, error);
}

bool cms_gost_kari_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    Exchange with = {cms_agreement_of(job, false), scheme->detail};
    AsnReader in = asn_reader(wrapped, job->arena);

    return read_wrap(job, &with, error) && read_encrypted_key(&with, &in, key, error);
}

/* Gost28147-89-KeyWrapParameters. They include the UKM unless this is key agreement, which has its own field
 * for it. */
void cms_gost_wrap_write(AsnBytes iv, AsnWriter *out)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, CMS_GOST_SBOX_Z);
    asn_write_octets(out, iv);
    asn_close(out);
}

bool cms_gost_wrap_run(const CmsKeyWrap *row, AsnReader parameters, const Secret *kek, bool wrap, AsnBytes in,
                       Secret *out, GError **error)
{
    g_autoptr(AsnWriter) written = asn_writer_new();
    Exchange with = {.digest = "", .wrap = row->evp, .kek = kek};
    AsnReader fields, encrypted = asn_reader(in, parameters.arena);

    if (!asn_enter(&parameters, ASN_SEQUENCE, &fields, error) || !asn_read_oid(&fields, &with.sbox, error)
        || !asn_read_octets(&fields, &with.ukm, error))
        return false;
    if (!wrap)
        return read_encrypted_key(&with, &encrypted, out, error);
    if (!write_encrypted_key(&with, in, written, error))
        return false;
    out->size = asn_writer_bytes(written).size;
    memcpy(out->data, asn_writer_bytes(written).data, out->size);
    return true;
}
