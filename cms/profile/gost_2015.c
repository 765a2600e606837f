/* Kuznyechik and Magma as content ciphers, and their key management: KEG and KExp15 (R
 * 1323565.1.025-2019). */
#include "cms/algorithm/key_operations.h"
#include "cms/profile/gost.h"
#include "crypto/gost/gost.h"

#define OID_AGREEMENT_256 CMS_GOST_TC26 "1.6.1"
#define OID_AGREEMENT_512 CMS_GOST_TC26 "1.6.2"

/* The UKM is VKO's factor, then the KDF's seed, then the wrap's IV. */
#define FACTOR_SIZE 16
#define SEED_SIZE 8

bool cms_gost_acpkm_read(const CmsCipher *cipher G_GNUC_UNUSED, AsnReader *in, CmsCipherSetup *setup,
                         GError **error)
{
    AsnReader fields;

    return asn_enter(in, ASN_SEQUENCE, &fields, error) && asn_read_octets(&fields, &setup->iv, error)
        && asn_end(&fields, error);
}

/* All that key transport and key agreement have in common. */
typedef struct {
    CmsAgreement keys;
    const char *wrap;
    AsnBytes ukm;
} Exchange;

/* KEG. It reads its factor big-endian, and VKO little-endian. */
static bool generate_export_keys(const Exchange *with, Secret *keys, GError **error)
{
    bool large = EVP_PKEY_is_a(with->keys.own, GOST_KEY_512);
    const char *digest = large ? GOST_STREEBOG_512 : GOST_STREEBOG_256;
    uint8_t factor[FACTOR_SIZE];
    OSSL_PARAM vko[] = {OSSL_PARAM_construct_octet_string(GOST_PARAM_UKM, factor, sizeof factor),
                        OSSL_PARAM_construct_utf8_string("digest", (char *)digest, 0), OSSL_PARAM_END};
    g_auto(Secret) agreed = {0};

    for (size_t i = 0; i < FACTOR_SIZE; i++)
        factor[i] = with->ukm.data[FACTOR_SIZE - 1 - i];
    if (!cms_agree(with->keys, vko, large ? keys : &agreed, error))
        return false;
    return large
        || EVP_Q_mac(NULL, GOST_KDF_TREE, NULL, NULL, NULL, agreed.data, agreed.size,
                     with->ukm.data + FACTOR_SIZE, SEED_SIZE, keys->data, sizeof keys->data, &keys->size)
        || fail_openssl(error, ERROR_SYSTEM, "cannot derive a key");
}

static bool exchange(const Exchange *with, bool wrap, AsnBytes in, Secret *out, GError **error)
{
    size_t iv_size = g_str_equal(with->wrap, GOST_MAGMA_KEXP15) ? 4 : 8;
    g_auto(Secret) keys = {0};

    if (with->ukm.size != CMS_GOST_KEG_UKM_SIZE)
        return fail(error, ERROR_MALFORMED, "the UKM has %zu bytes, but needs %d", with->ukm.size,
                    CMS_GOST_KEG_UKM_SIZE);

    CmsWrapping wrapping = {with->wrap, &keys, {with->ukm.data + FACTOR_SIZE + SEED_SIZE, iv_size}};
    return generate_export_keys(with, &keys, error)
        && (wrap ? cms_wrap : cms_unwrap)(&wrapping, in, out, error);
}

void cms_gost_kexp15_write(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnWriter *out)
{
    cms_algorithm_write(out, EVP_PKEY_is_a(job->key, GOST_KEY_512) ? OID_AGREEMENT_512 : OID_AGREEMENT_256,
                        false);
}

/* The key's size decides the form of KEG, whichever of the two agreement OIDs the message has. */
static bool check_agreement(const CmsKeyJob *job, GError **error)
{
    AsnReader in = job->algorithm.parameters;
    CmsAlgorithm agreement;

    return cms_algorithm_read(&in, &agreement, error)
        && (g_str_equal(agreement.oid, OID_AGREEMENT_256) || g_str_equal(agreement.oid, OID_AGREEMENT_512)
            || cms_unsupported("key agreement", agreement.oid, error));
}

/* SEQUENCE { encryptedKey, ephemeralPublicKey, ukm } */
bool cms_gost_kexp15_ktri_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key,
                               AsnWriter *out, GError **error)
{
    g_autoptr(EVP_PKEY) ephemeral = cms_ephemeral_key(job->key, error);
    Exchange with = {{ephemeral, job->key}, scheme->detail};
    AsnBytes public_key;
    Secret wrapped;

    if (!ephemeral || !cms_random(job->arena, CMS_GOST_KEG_UKM_SIZE, &with.ukm, error)
        || !cms_public_key_encode(ephemeral, job->arena, &public_key, error)
        || !exchange(&with, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, cms_secret_bytes(&wrapped));
    asn_write_raw(out, public_key);
    asn_write_octets(out, with.ukm);
    asn_close(out);
    return true;
}

bool cms_gost_kexp15_ktri_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped,
                                 Secret *key, GError **error)
{
    Exchange with = {cms_agreement_of(job, false), .wrap = scheme->detail};
    AsnReader in = asn_reader(wrapped, job->arena), fields;
    AsnBytes encrypted, public_key;

    return check_agreement(job, error) && asn_enter(&in, ASN_SEQUENCE, &fields, error)
        && asn_read_octets(&fields, &encrypted, error)
        && asn_read_element(&fields, ASN_SEQUENCE, &public_key, error)
        && asn_read_octets(&fields, &with.ukm, error) && asn_end(&fields, error)
        && (with.keys.peer = cms_public_key_decode(public_key, job->key, job->arena, error))
        && exchange(&with, false, encrypted, key, error);
}

bool cms_gost_kexp15_kari_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key,
                               AsnWriter *out, GError **error)
{
    Exchange with = {cms_agreement_of(job, true), scheme->detail, job->ukm};
    Secret wrapped;

    if (!exchange(&with, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_write_raw(out, cms_secret_bytes(&wrapped));
    return true;
}

bool cms_gost_kexp15_kari_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped,
                                 Secret *key, GError **error)
{
    Exchange with = {cms_agreement_of(job, false), scheme->detail, job->ukm};

    return check_agreement(job, error) && exchange(&with, false, wrapped, key, error);
}
