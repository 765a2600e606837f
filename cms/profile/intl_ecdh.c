/* Elliptic-curve Diffie-Hellman with a KDF and a key wrap (RFC 5753 3.1, 7.2). */
#include "cms/primitive.h"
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

static void write_shared_info(AsnWriter *out, const CmsAlgorithm *wrap, AsnBytes ukm, size_t key_size)
{
    uint32_t bits = GUINT32_TO_BE(key_size * 8);

    asn_open(out, ASN_SEQUENCE);
    asn_write_raw(out, wrap->der);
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

static const CmsKeyWrap *derive_kek(const CmsKeyScheme *scheme, const CmsKeyJob *job, EVP_PKEY *own,
                                    EVP_PKEY *peer, Secret *kek, GError **error)
{
    g_autoptr(AsnWriter) info = asn_writer_new();
    g_auto(Secret) shared = {0};
    AsnReader parameters = job->algorithm.parameters;
    CmsAlgorithm algorithm;
    const CmsKeyWrap *wrap =
        cms_algorithm_read(&parameters, &algorithm, error) ? cms_profile_key_wrap(&algorithm, error) : NULL;

    if (!wrap || !cms_agree(own, peer, NULL, &shared, error))
        return NULL;
    write_shared_info(info, &algorithm, job->ukm, wrap->key_size);

    CmsDerivation derivation = {"X963KDF", scheme->detail, cms_secret_bytes(&shared),
                                .info = asn_writer_bytes(info)};
    return cms_derive(&derivation, wrap->key_size, kek, error) ? wrap : NULL;
}

bool cms_intl_ecdh_wrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error)
{
    g_auto(Secret) kek = {0};
    Secret wrapped;
    const CmsKeyWrap *wrap = derive_kek(scheme, job, job->originator, job->key, &kek, error);

    if (!wrap || !cms_wrap(&(CmsWrapping){wrap->evp, &kek}, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_write_raw(out, cms_secret_bytes(&wrapped));
    return true;
}

bool cms_intl_ecdh_unwrap(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error)
{
    g_auto(Secret) kek = {0};
    const CmsKeyWrap *wrap = derive_kek(scheme, job, job->key, job->originator, &kek, error);

    return wrap && cms_unwrap(&(CmsWrapping){wrap->evp, &kek}, wrapped, key, error);
}
