#include "cms/recipient/recipient_write.h"

#include "cms/recipient/kari.h"
#include "cms/recipient/ktri.h"
#include "cms/recipient/pwri.h"

typedef struct {
    AsnWriter *out;
    AsnArena *arena;
    const CmsRecipientList *recipients;
    CmsOptions options;
    const CmsCipher *cipher;
    const Secret *key;
    unsigned version;
} Writing;

bool cms_recipient_list_choose_profile(const CmsRecipientList *recipients, CmsOptions *options,
                                       GError **error)
{
    if (!options->profile && recipients->certs && recipients->certs->len > 0) {
        EVP_PKEY *key = pki_cert_key(recipients->certs->pdata[0], error);

        return key && (options->profile = cms_profile_for_key(NULL, key, error));
    }
    cms_options_choose_profile(options);
    return true;
}

const CmsKeyScheme *cms_recipient_list_scheme(const EVP_PKEY *key, const CmsOptions *options,
                                              const char *family)
{
    for (const CmsKeyScheme *scheme = options->profile->key_schemes; scheme->name; scheme++)
        if (scheme->send && !(scheme->variant & ~options->variants) && EVP_PKEY_is_a(key, scheme->key_type)
            && EVP_PKEY_get_bits(key) >= scheme->min_bits
            && (!family || !scheme->family || g_str_equal(family, scheme->family)))
            return scheme;
    return NULL;
}

static CmsAlgorithm algorithm_to_send(const CmsKeyScheme *scheme, const CmsKeyJob *job)
{
    g_autoptr(AsnWriter) identifier = asn_writer_new();

    cms_algorithm_open(identifier, scheme->oid);
    if (scheme->write_parameters)
        scheme->write_parameters(scheme, job, identifier);
    else if (scheme->null_parameters)
        asn_write_null(identifier);
    asn_close(identifier);
    return cms_algorithm_adopt(identifier, job->arena);
}

static bool write_to_certificate(Writing *writing, X509 *cert, GError **error)
{
    const CmsOptions *options = &writing->options;
    const PkiPrivateKey *static_key = writing->recipients->originator_key;
    CmsKeyJob job = {.key = pki_cert_key(cert, error),
                     .originator = static_key ? pki_private_key_public(static_key) : NULL,
                     .private_key = static_key,
                     .cert = cert,
                     .key_size = writing->key->size,
                     .arena = writing->arena};

    if (!job.key || !cms_profile_for_key(options->profile, job.key, error))
        return false;

    const CmsKeyScheme *scheme = cms_recipient_list_scheme(job.key, options, writing->cipher->family);
    if (!scheme)
        return fail(error, ERROR_UNTRUSTED, "cannot encrypt to %s keys", EVP_PKEY_get0_type_name(job.key));
    if (job.originator && (!scheme->agreement || EVP_PKEY_parameters_eq(job.key, job.originator) != 1))
        return fail(error, ERROR_USAGE,
                    "key agreement with the sender's own key needs a recipient on the same curve");

    bool by_key = scheme->by_key || options->variants & CMS_VARIANT_KEY_ID;
    job.algorithm = algorithm_to_send(scheme, &job);
    if (by_key || scheme->agreement)
        writing->version = 2;
    if (scheme->agreement)
        return cms_kari_write(writing->out, scheme, &job, writing->recipients->originator_cert,
                              options->variants, writing->key, error);
    return cms_ktri_write(writing->out, scheme, &job, by_key ? 2 : options->profile->least_version,
                          writing->key, error);
}

static bool write_to_certificates(Writing *writing, GError **error)
{
    const GPtrArray *certs = writing->recipients->certs;

    for (unsigned i = 0; certs && i < certs->len; i++) {
        if (!write_to_certificate(writing, certs->pdata[i], error)) {
            g_autofree char *label = pki_cert_label(certs->pdata[i]);

            g_prefix_error(error, "recipient %s: ", label);
            return false;
        }
    }
    return true;
}

static void write_originator_info(AsnWriter *out, X509 *cert)
{
    g_autoptr(GBytes) der = pki_cert_der(cert);

    asn_open(out, ASN_FIELD(0));
    asn_write_string(out, ASN_FIELD(0), asn_bytes_of(der));
    asn_close(out);
}

bool cms_recipient_list_write(AsnWriter *out, const CmsRecipientList *recipients, const CmsOptions *options,
                              const CmsCipher *cipher, const Secret *key, unsigned *version, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    Writing writing = {out, arena, recipients, *options, cipher, key, options->profile->least_version};

    if (recipients->originator_cert) {
        write_originator_info(out, recipients->originator_cert);
        writing.options.variants |= CMS_VARIANT_KARI;
    }
    asn_open(out, ASN_SET);
    if (!write_to_certificates(&writing, error)
        || (recipients->shared
            && !cms_kekri_write(out, options->profile, recipients->shared, key, arena, error))
        || (recipients->password.data
            && !cms_pwri_write(out, options->profile, recipients->password, key, arena, error)))
        return false;
    asn_close_sorted(out);
    *version = recipients->shared || recipients->originator_cert ? 2 : writing.version;
    if (recipients->password.data)
        *version = 3;
    return true;
}
