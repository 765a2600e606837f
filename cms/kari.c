#include "cms/kari.h"

#include "cms/primitive.h"

#define VERSION 3
#define UKM_SIZE 32 /* where the scheme leaves it open */

/* The fields of a SubjectPublicKeyInfo or an OriginatorPublicKey. */
static bool read_public_key(AsnReader *in, unsigned tag, CmsAlgorithm *algorithm, AsnBytes *key,
                            GError **error)
{
    AsnReader fields;

    return asn_enter(in, tag, &fields, error) && cms_algorithm_read(&fields, algorithm, error)
        && asn_read_bits(&fields, key, error) && asn_end(&fields, error);
}

static bool describe_key(EVP_PKEY *key, AsnArena *arena, CmsAlgorithm *algorithm, AsnBytes *bits,
                         GError **error)
{
    AsnReader info = {.arena = arena};

    return cms_public_key_encode(key, arena, &info.rest, error)
        && read_public_key(&info, ASN_SEQUENCE, algorithm, bits, error);
}

static bool read_originator(AsnReader *in, CmsRecipient *kari, GError **error)
{
    AsnReader choice;

    if (!asn_enter(in, ASN_FIELD(0), &choice, error))
        return false;
    return (asn_peek(&choice) == ASN_FIELD(1) ? read_public_key(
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

    job->originator =
        asn_arena_keep(job->arena, cms_ephemeral_key(job->key, error), (GDestroyNotify)EVP_PKEY_free);
    if (!job->originator || !describe_key(job->originator, job->arena, &algorithm, &bits, error))
        return false;
    asn_open(out, ASN_FIELD(1));
    if (scheme->bare_originator)
        cms_algorithm_write(out, algorithm.oid, false);
    else
        asn_write_raw(out, algorithm.der);
    asn_write_bits(out, bits);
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
    else if (!write_ephemeral_key(out, scheme, job, error))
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

static EVP_PKEY *static_originator(const CmsObject *object, const CmsCertId *id, const GPtrArray *others,
                                   GError **error)
{
    X509 *cert = cms_cert_id_find(id, object->certs);

    if (cert || (cert = cms_cert_id_find(id, others)))
        return pki_cert_key(cert, error);

    g_autofree char *text = cms_cert_id_text(id);
    return fail_null(error, ERROR_NO_KEY, "key agreement needs the sender's certificate (%s)", text);
}

EVP_PKEY *cms_kari_originator(const CmsObject *object, const CmsRecipient *recipient, EVP_PKEY *own,
                              const GPtrArray *others, GError **error)
{
    CmsAlgorithm algorithm = recipient->originator_algorithm;
    AsnBytes own_bits;

    if (!algorithm.oid)
        return static_originator(object, &recipient->originator_id, others, error);
    /* RFC 5753 7.1.2: a key without parameters has the recipient's. */
    if (!asn_more(&algorithm.parameters) && !describe_key(own, object->arena, &algorithm, &own_bits, error))
        return NULL;

    g_autoptr(AsnWriter) info = asn_writer_new();
    asn_open(info, ASN_SEQUENCE);
    asn_write_raw(info, algorithm.der);
    asn_write_bits(info, recipient->originator_key);
    asn_close(info);
    return cms_public_key_decode(asn_writer_bytes(info), object->arena, error);
}
