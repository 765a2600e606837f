#include "cms/recipient.h"

#include "cms/certificates.h"
#include "cms/kari.h"
#include "cms/ktri.h"
#include "cms/primitive.h"

#define TRIES_MAX 8 /* for one certificate, in one message */

bool cms_recipients_add(CmsObject *object, const CmsRecipient *recipient, GError **error)
{
    if (object->recipients->len >= object->limits.recipients)
        return fail(error, ERROR_LIMIT, "more than %u recipients (max_recipients)",
                    object->limits.recipients);
    g_array_append_vals(object->recipients, recipient, 1);
    return true;
}

/* 6.2: what we cannot read must not keep the other recipients from their mail. */
static bool read_recipient(AsnReader *in, CmsObject *object, GError **error)
{
    g_autoptr(GError) cause = NULL;
    AsnReader element;

    if (!asn_split(in, ASN_ANY, &element, error))
        return false;
    if (asn_peek(&element) == ASN_SEQUENCE ? cms_ktri_read(&element, object, &cause)
                                           : cms_kari_read(&element, object, &cause))
        return true;
    if (!error_is(cause, ERROR_MALFORMED))
        return fail_with(error, &cause);
    return cms_recipients_add(object, &(CmsRecipient){.kind = CMS_RECIPIENT_OTHER}, error);
}

static bool read_originator_info(AsnReader *in, CmsObject *object, GError **error)
{
    AsnReader fields;

    return !asn_more(in)
        || (asn_enter(in, ASN_FIELD(0), &fields, error) && cms_certificates_read(&fields, object, error)
            && cms_revocation_infos_read(&fields, object, error) && asn_end(&fields, error));
}

bool cms_recipients_read(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader element, set;

    if (!asn_stream_load_optional(in, ASN_FIELD(0), &element, error)
        || !read_originator_info(&element, object, error) || !asn_stream_load(in, ASN_SET, &element, error)
        || !asn_enter(&element, ASN_SET, &set, error))
        return false;
    do {
        if (!read_recipient(&set, object, error))
            return false;
    } while (asn_more(&set));
    return true;
}

const CmsKeyScheme *cms_recipient_scheme(const EVP_PKEY *key, const CmsOptions *options, const char *family)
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

static bool write_recipient(AsnWriter *out, X509 *cert, const CmsOptions *options, const CmsCipher *cipher,
                            const Secret *key, bool *plain, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    CmsKeyJob job = {.key = pki_cert_key(cert, error),
                     .cipher = cipher,
                     .cert = cert,
                     .key_size = key->size,
                     .arena = arena};

    if (!job.key || !cms_profile_for_key(options->profile, job.key, error))
        return false;

    const CmsKeyScheme *scheme = cms_recipient_scheme(job.key, options, cipher->family);
    if (!scheme)
        return fail(error, ERROR_UNTRUSTED, "%s keys cannot be encrypted to",
                    EVP_PKEY_get0_type_name(job.key));

    bool by_key = scheme->by_key || options->variants & CMS_VARIANT_KEY_ID;
    job.algorithm = algorithm_to_send(scheme, &job);
    *plain = *plain && !by_key && !scheme->agreement;
    return scheme->agreement
        ? cms_kari_write(out, scheme, &job, by_key, key, error)
        : cms_ktri_write(out, scheme, &job, by_key ? 2 : options->profile->least_version, key, error);
}

bool cms_recipients_write(AsnWriter *out, const GPtrArray *certs, const CmsOptions *options,
                          const CmsCipher *cipher, const Secret *key, bool *plain, GError **error)
{
    *plain = true;
    asn_open(out, ASN_SET);
    for (unsigned i = 0; i < certs->len; i++) {
        if (!write_recipient(out, certs->pdata[i], options, cipher, key, plain, error)) {
            g_autofree char *label = pki_cert_label(certs->pdata[i]);
            g_prefix_error(error, "recipient %s: ", label);
            return false;
        }
    }
    asn_close_sorted(out);
    return true;
}

static const CmsKeyScheme *scheme_received(const CmsRecipient *recipient, const EVP_PKEY *key, GError **error)
{
    bool known = false;

    CMS_EACH_ROW (profile, scheme, key_schemes) {
        if (!g_str_equal(scheme->oid, recipient->algorithm.oid)
            || scheme->agreement != (recipient->kind == CMS_RECIPIENT_KARI))
            continue;
        if (EVP_PKEY_is_a(key, scheme->key_type))
            return scheme;
        known = true;
    }
    if (known)
        return fail_null(error, ERROR_NO_KEY, "the message is not encrypted to this kind of key");
    cms_algorithm_refuse("key management", recipient->algorithm.oid, error);
    return NULL;
}

static bool unwrap(const CmsObject *object, const CmsRecipient *recipient, const CmsKeyScheme *scheme,
                   const CmsKeyHolder *holder, size_t key_size, Secret *key, GError **error)
{
    CmsKeyJob job = {.key = holder->key,
                     .algorithm = recipient->algorithm,
                     .ukm = recipient->ukm,
                     .key_size = key_size,
                     .arena = object->arena};
    g_auto(Secret) found = *key;

    if (scheme->agreement && !(job.originator = cms_kari_originator(object, recipient, holder, error)))
        return false;
    if (!scheme->unwrap(scheme, &job, recipient->encrypted_key, &found, error))
        return false;
    if (found.size != key_size)
        return cms_undecryptable(error);
    *key = found;
    return true;
}

static bool is_candidate(const CmsRecipient *recipient, const CmsKeyHolder *holder)
{
    return (recipient->kind == CMS_RECIPIENT_KTRI || recipient->kind == CMS_RECIPIENT_KARI)
        && (!holder->cert || recipient->anonymous || cms_cert_id_matches(&recipient->id, holder->cert));
}

bool cms_recipients_open(const CmsObject *object, const CmsKeyHolder *holder, size_t key_size, Secret *key,
                         GError **error)
{
    g_autoptr(GError) first = NULL;
    unsigned tries = 0;

    key->size = 0;
    for (unsigned i = 0; i < object->recipients->len && (!holder->cert || tries < TRIES_MAX); i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);
        g_autoptr(GError) cause = NULL;

        if (!is_candidate(recipient, holder))
            continue;
        tries++;

        const CmsKeyScheme *scheme = scheme_received(recipient, holder->key, &cause);
        if (scheme && unwrap(object, recipient, scheme, holder, key_size, key, &cause)) {
            if (holder->cert || !scheme->implicit_rejection)
                return true;
        } else if (!first || error_is(first, ERROR_NO_KEY)) {
            g_clear_error(&first);
            first = g_steal_pointer(&cause);
        }
    }
    if (key->size > 0)
        return true;
    return first ? fail_with(error, &first)
                 : fail(error, ERROR_NO_KEY, "the message is not encrypted to this key");
}
