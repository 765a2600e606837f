#include "cms/recipient/kari.h"

#include "cms/algorithm/key_operations.h"

#define VERSION 3
#define UKM_SIZE 32 /* if the scheme does not fix the size */

static bool read_originator(AsnReader *in, CmsRecipient *kari, GError **error)
{
    AsnReader choice;

    if (!asn_enter(in, ASN_FIELD(0), &choice, error))
        return false;
    return (asn_peek(&choice) == ASN_FIELD(1) ? cms_public_key_read(
                &choice, ASN_FIELD(1), &kari->originator_algorithm, &kari->originator_key, error)
                                              : cms_cert_id_read(&choice, &kari->originator_id, error))
        && asn_end(&choice, error);
}

static bool read_ukm(AsnReader *in, CmsRecipient *kari, GError **error)
{
    AsnReader field;

    return asn_peek(in) != ASN_FIELD(1)
        || (asn_enter(in, ASN_FIELD(1), &field, error) && asn_read_octets(&field, &kari->ukm, error)
            && asn_end(&field, error));
}

/* The date and other attributes of a RecipientKeyIdentifier do not help to find a certificate. */
static bool read_recipient_id(AsnReader *in, CmsCertId *id, GError **error)
{
    AsnReader fields;

    if (asn_peek(in) != ASN_FIELD(0))
        return cms_cert_id_read(in, id, error);
    *id = (CmsCertId){0};
    return asn_enter(in, ASN_FIELD(0), &fields, error) && asn_read_octets(&fields, &id->key_id, error);
}

bool cms_kari_read(AsnReader *in, CmsObject *object, GError **error)
{
    CmsRecipient kari = {.kind = CMS_RECIPIENT_KARI};
    AsnReader fields, keys, key;

    if (!asn_enter(in, ASN_FIELD(1), &fields, error)
        || !cms_recipient_read_version(&fields, &kari, VERSION, error)
        || !read_originator(&fields, &kari, error) || !read_ukm(&fields, &kari, error)
        || !cms_algorithm_read(&fields, &kari.algorithm, error)
        || !asn_enter(&fields, ASN_SEQUENCE, &keys, error) || !asn_end(&fields, error))
        return false;
    do {
        if (!asn_enter(&keys, ASN_SEQUENCE, &key, error) || !read_recipient_id(&key, &kari.id, error)
            || !asn_read_octets(&key, &kari.encrypted_key, error) || !asn_end(&key, error)
            || !cms_recipients_add(object, &kari, error))
            return false;
    } while (asn_more(&keys));
    return true;
}

static bool write_ephemeral_key(AsnWriter *out, const CmsKeyScheme *scheme, CmsKeyJob *job, GError **error)
{
    CmsAlgorithm algorithm;
    AsnBytes bits;

    if (scheme->write_ephemeral)
        return scheme->write_ephemeral(job, out, error);
    job->originator =
        asn_arena_keep(job->arena, cms_ephemeral_key(job->key, error), (GDestroyNotify)EVP_PKEY_free);
    if (!job->originator || !cms_public_key_describe(job->originator, job->arena, &algorithm, &bits, error))
        return false;
    if (scheme->omit_originator_parameters)
        cms_algorithm_write(out, algorithm.oid, false);
    else
        asn_write_raw(out, algorithm.der);
    asn_write_bits(out, bits);
    return true;
}

static bool write_originator_key(AsnWriter *out, const CmsKeyScheme *scheme, CmsKeyJob *job, GError **error)
{
    asn_open(out, ASN_FIELD(1));
    if (!write_ephemeral_key(out, scheme, job, error))
        return false;
    asn_close(out);
    return true;
}

static void write_recipient_id(AsnWriter *out, X509 *cert, bool by_key)
{
    if (!by_key) {
        cms_cert_id_write_issuer(out, ASN_SEQUENCE, cert);
        return;
    }
    asn_open(out, ASN_FIELD(0));
    cms_cert_id_write_key(out, ASN_OCTET_STRING, cert);
    asn_close(out);
}

bool cms_kari_write(AsnWriter *out, const CmsKeyScheme *scheme, CmsKeyJob *job, X509 *own_cert,
                    unsigned variants, const Secret *key, GError **error)
{
    bool by_key = variants & CMS_VARIANT_KEY_ID;
    /* Two static keys would otherwise agree on the same KEK every time. */
    bool wants_ukm = scheme->ukm_size > 0 || own_cert || variants & CMS_VARIANT_UKM;

    if (wants_ukm
        && !cms_random(job->arena, scheme->ukm_size ? scheme->ukm_size : UKM_SIZE, &job->ukm, error))
        return false;
    asn_open(out, ASN_FIELD(1));
    asn_write_uint(out, VERSION);
    asn_open(out, ASN_FIELD(0));
    if (own_cert)
        cms_cert_id_write(out, own_cert, by_key);
    else if (!write_originator_key(out, scheme, job, error))
        return false;
    asn_close(out);
    if (job->ukm.data) {
        asn_open(out, ASN_FIELD(1));
        asn_write_octets(out, job->ukm);
        asn_close(out);
    }
    asn_write_raw(out, job->algorithm.der);
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    write_recipient_id(out, job->cert, by_key);
    asn_open(out, ASN_OCTET_STRING);
    if (!scheme->wrap(scheme, job, key, out, error))
        return false;
    for (int open = 4; open > 0; open--)
        asn_close(out);
    return true;
}

static X509 *originator_cert(const CmsObject *object, const CmsCertId *id, const GPtrArray *others)
{
    X509 *cert = cms_cert_id_find(id, object->certs);

    return cert ? cert : cms_cert_id_find(id, others);
}

bool cms_kari_originator_is_missing(const CmsObject *object, const CmsRecipient *recipient,
                                    const GPtrArray *others)
{
    return recipient->kind == CMS_RECIPIENT_KARI && !recipient->originator_algorithm.oid
        && !originator_cert(object, &recipient->originator_id, others);
}

static EVP_PKEY *static_originator(const CmsObject *object, const CmsCertId *id, const GPtrArray *others,
                                   GError **error)
{
    X509 *cert = originator_cert(object, id, others);

    if (cert)
        return pki_cert_key(cert, error);

    g_autofree char *text = cms_cert_id_text(id);
    return fail_null(error, ERROR_NO_KEY, "key agreement needs the sender's certificate (%s)", text);
}

/* RFC 5753 7.1.2: a key without parameters has the recipient's. */
static bool write_completed(AsnWriter *out, const CmsAlgorithm *stated, const CmsKeyScheme *scheme,
                            EVP_PKEY *own, GError **error)
{
    CmsAlgorithm algorithm = *stated;
    AsnBytes own_bits;

    if (!asn_more(&stated->parameters) && scheme->write_curve) {
        cms_algorithm_open(out, stated->oid);
        if (!scheme->write_curve(own, out, error))
            return false;
        asn_close(out);
        return true;
    }
    if (!asn_more(&stated->parameters)
        && !cms_public_key_describe(own, stated->parameters.arena, &algorithm, &own_bits, error))
        return false;
    asn_write_raw(out, algorithm.der);
    return true;
}

EVP_PKEY *cms_kari_originator(const CmsObject *object, const CmsRecipient *recipient,
                              const CmsKeyScheme *scheme, EVP_PKEY *own, const GPtrArray *others,
                              GError **error)
{
    if (!recipient->originator_algorithm.oid)
        return static_originator(object, &recipient->originator_id, others, error);

    g_autoptr(AsnWriter) info = asn_writer_new();
    asn_open(info, ASN_SEQUENCE);
    if (!write_completed(info, &recipient->originator_algorithm, scheme, own, error))
        return NULL;
    asn_write_bits(info, recipient->originator_key);
    asn_close(info);
    return cms_public_key_decode(asn_writer_bytes(info), own, object->arena, error);
}
