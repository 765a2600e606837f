/* Diffie-Hellman on the curves of DSTU 4145, with X9.63's KDF and the wrap of GOST 28147 or of Kalyna. */
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"
#include "cms/profile/dstu.h"
#include "crypto/dstu/dstu.h"
#include "pki/issue/issue.h"

#define KEK_SIZE 32

/* In the order of their identifiers. */
static const char *const curves[] = {DSTU_CURVE(163), DSTU_CURVE(167), DSTU_CURVE(173), DSTU_CURVE(179),
                                     DSTU_CURVE(191), DSTU_CURVE(233), DSTU_CURVE(257), DSTU_CURVE(307),
                                     DSTU_CURVE(367), DSTU_CURVE(431)};

static bool find_curve(const EVP_PKEY *key, unsigned *curve, GError **error)
{
    char group[32] = "";

    EVP_PKEY_get_group_name(key, group, sizeof group, NULL);
    for (*curve = 0; *curve < G_N_ELEMENTS(curves); ++*curve)
        if (g_str_equal(curves[*curve], group))
            return true;
    return fail_openssl(error, ERROR_UNSUPPORTED, "the key is on none of the curves of DSTU 4145");
}

bool cms_dstu_curve_write(const EVP_PKEY *key, AsnWriter *out, GError **error)
{
    unsigned curve;

    if (!find_curve(key, &curve, error))
        return false;

    g_autofree char *oid = g_strdup_printf(DSTU_ARC "3.1.1.2.%u", curve);
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, oid);
    asn_close(out);
    return true;
}

/* Little-endian, on a named curve and without a DKE, however the recipient's key is written: the one form
 * that UAPKI, cryptonite and jkurwa all read. */
bool cms_dstu_ephemeral_write(CmsKeyJob *job, AsnWriter *out, GError **error)
{
    CmsAlgorithm algorithm;
    AsnBytes point;
    unsigned curve;

    if (!find_curve(job->key, &curve, error))
        return false;
    job->originator = asn_arena_keep(job->arena, pki_key_generate(DSTU_KEY, curves[curve], 0, error),
                                     (GDestroyNotify)EVP_PKEY_free);
    if (!job->originator || !cms_public_key_describe(job->originator, job->arena, &algorithm, &point, error))
        return false;
    cms_algorithm_open(out, algorithm.oid);
    if (!cms_dstu_curve_write(job->key, out, error))
        return false;
    asn_close(out);
    asn_write_bits(out, point);
    return true;
}

static const CmsKeyWrap *find_wrap(const char *oid, const char *evp)
{
    for (const CmsKeyWrap *wrap = cms_profile_dstu.key_wraps; wrap->name; wrap++)
        if (g_strcmp0(wrap->oid, oid) == 0 || g_strcmp0(wrap->evp, evp) == 0)
            return wrap;
    return NULL;
}

void cms_dstu_kari_write(const CmsKeyScheme *scheme, const CmsKeyJob *job G_GNUC_UNUSED, AsnWriter *out)
{
    const char *wrap = g_str_equal(scheme->family, "kalyna") ? DSTU_KALYNA_WRAP : DSTU_28147_WRAP;

    cms_algorithm_write(out, find_wrap(NULL, wrap)->oid, true);
}

/* The KDF with GOST 34.311 takes the shared x without its leading zero bytes, and the number of these bytes
 * is secret. So this derives a key for every possible number, and selects the right key with a mask. */
static bool derive_without_zeros(CmsDerivation derivation, Secret *kek, GError **error)
{
    uint8_t all_zero = 0xff; /* the bytes before this one */

    *kek = (Secret){.size = KEK_SIZE};
    for (; derivation.secret.size > 0; derivation.secret.data++, derivation.secret.size--) {
        uint8_t zero = (derivation.secret.data[0] - 1u) >> 8;
        volatile uint8_t first = all_zero & ~zero;
        g_auto(Secret) candidate = {0};

        if (!cms_derive(&derivation, KEK_SIZE, &candidate, error))
            return false;
        for (size_t i = 0; i < KEK_SIZE; i++)
            kek->data[i] |= candidate.data[i] & first;
        all_zero &= zero;
    }
    return true;
}

static bool derive(const char *digest, const Secret *shared, const CmsKeyWrap *wrap, AsnBytes ukm,
                   Secret *kek, GError **error)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();
    g_autoptr(AsnWriter) info = asn_writer_new();

    cms_algorithm_write(identifier, wrap->oid, true);
    cms_key_wrap_write_shared_info(info, asn_writer_bytes(identifier), ukm, KEK_SIZE);

    CmsDerivation derivation = {"X963KDF", digest, cms_secret_bytes(shared), .info = asn_writer_bytes(info)};
    return g_str_equal(digest, DSTU_HASH_SECRET) ? derive_without_zeros(derivation, kek, error)
                                                 : cms_derive(&derivation, KEK_SIZE, kek, error);
}

/* The key wrap of GOST 28147 uses the DKE of the recipient's key. The KDF never uses that DKE. */
static bool run_wrap(const CmsKeyWrap *row, const EVP_PKEY *recipient, const Secret *kek, bool wrap,
                     AsnBytes in, Secret *out, GError **error)
{
    uint8_t dke[DSTU_DKE_SIZE];
    OSSL_PARAM settings[] = {OSSL_PARAM_construct_octet_string(DSTU_PARAM_DKE, dke, sizeof dke),
                             OSSL_PARAM_END};
    bool has_dke = g_str_equal(row->evp, DSTU_28147_WRAP)
        && EVP_PKEY_get_octet_string_param(recipient, DSTU_PARAM_DKE, dke, sizeof dke, NULL);
    CmsWrapping wrapping = {row->evp, kek, .settings = has_dke ? settings : NULL};

    return (wrap ? cms_wrap : cms_unwrap)(&wrapping, in, out, error);
}

static bool exchange(const CmsKeyScheme *scheme, const CmsKeyJob *job, int cofactor, bool wrap, AsnBytes in,
                     Secret *out, GError **error)
{
    OSSL_PARAM settings[] = {OSSL_PARAM_construct_int(OSSL_PKEY_PARAM_USE_COFACTOR_ECDH, &cofactor),
                             OSSL_PARAM_END};
    AsnReader parameters = job->algorithm.parameters;
    g_auto(Secret) shared = {0};
    g_auto(Secret) kek = {0};
    CmsAlgorithm algorithm;

    if (!cms_algorithm_read(&parameters, &algorithm, error))
        return false;

    const CmsKeyWrap *row = find_wrap(algorithm.oid, NULL);
    if (!row)
        return cms_unsupported("key wrapping", algorithm.oid, error);
    return cms_agree(cms_agreement_of(job, wrap), settings, &shared, error)
        && derive(scheme->detail, &shared, row, job->ukm, &kek, error)
        && run_wrap(row, job->key, &kek, wrap, in, out, error);
}

bool cms_dstu_kari_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    Secret wrapped;

    if (!exchange(scheme, job, true, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_write_raw(out, cms_secret_bytes(&wrapped));
    return true;
}

bool cms_dstu_kari_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    return exchange(scheme, job, true, false, wrapped, key, error);
}

bool cms_dstu_kari_unwrap_without_cofactor(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped,
                                           Secret *key, GError **error)
{
    return exchange(scheme, job, false, false, wrapped, key, error);
}
