/* Elliptic-curve Diffie-Hellman with a KDF and a key wrap (RFC 5753 3.1 and 7.2, RFC 8418 2). */
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"
#include "cms/profile/intl.h"

/* RFC 8551 2.3: the wrap has the content cipher's key size. */
void cms_intl_ecdh_write(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnWriter *out)
{
    const CmsKeyWrap *wrap = cms_profile_intl.key_wraps;

    for (const CmsKeyWrap *other = wrap; other->name; other++)
        if (other->key_size == job->key_size && wrap->key_size != job->key_size)
            wrap = other;
    cms_algorithm_write(out, wrap->oid, wrap->null_parameters);
}

/* HKDF also takes the ukm as its salt. */
static bool exchange(const CmsKeyScheme *scheme, const CmsKeyJob *job, bool hkdf, bool wrap, AsnBytes in,
                     Secret *out, GError **error)
{
    g_autoptr(AsnWriter) info = asn_writer_new();
    g_auto(Secret) shared = {0};
    g_auto(Secret) kek = {0};
    AsnReader parameters = job->algorithm.parameters;
    CmsAlgorithm algorithm;
    CmsWrapJob wrapping;

    if (!cms_algorithm_read(&parameters, &algorithm, error)
        || !cms_key_wrap_find(&wrapping, &algorithm, error)
        || !cms_agree(cms_agreement_of(job, wrap), NULL, &shared, error))
        return false;
    cms_key_wrap_write_shared_info(info, algorithm.der, job->ukm, wrapping.wrap->key_size);

    CmsDerivation derivation = {hkdf ? "HKDF" : "X963KDF", scheme->detail, cms_secret_bytes(&shared),
                                hkdf ? job->ukm : (AsnBytes){0}, asn_writer_bytes(info)};
    return cms_derive(&derivation, wrapping.wrap->key_size, &kek, error)
        && cms_key_wrap_run(&wrapping, &kek, wrap, in, out, error);
}

static bool write_wrapped(const CmsKeyScheme *scheme, const CmsKeyJob *job, bool hkdf, const Secret *key,
                          AsnWriter *out, GError **error)
{
    Secret wrapped;

    if (!exchange(scheme, job, hkdf, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_write_raw(out, cms_secret_bytes(&wrapped));
    return true;
}

bool cms_intl_ecdh_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    return write_wrapped(scheme, job, false, key, out, error);
}

bool cms_intl_hkdf_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    return write_wrapped(scheme, job, true, key, out, error);
}

bool cms_intl_ecdh_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    return exchange(scheme, job, false, false, wrapped, key, error);
}

bool cms_intl_hkdf_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    return exchange(scheme, job, true, false, wrapped, key, error);
}
