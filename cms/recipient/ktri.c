#include "cms/recipient/ktri.h"

/* In gmcert.org's key deliveries, the recipient's identifier cannot be parsed. Any key may then be tried,
 * because a signature confirms the decrypted content. */
static bool read_id(AsnReader *in, const CmsObject *object, CmsRecipient *ktri, GError **error)
{
    AsnReader element;
    bool optional = object->type == CMS_SIGNED_AND_ENVELOPED;

    if (!asn_split(in, ASN_ANY, &element, error))
        return false;
    ktri->anonymous = !cms_cert_id_read(&element, &ktri->id, optional ? NULL : error);
    if (ktri->anonymous)
        ktri->id = (CmsCertId){0};
    return !ktri->anonymous || optional;
}

bool cms_ktri_read(AsnReader *in, CmsObject *object, GError **error)
{
    CmsRecipient ktri = {.kind = CMS_RECIPIENT_KTRI};
    AsnReader fields;

    /* Version 1 is GB/T 35275's. */
    return asn_enter(in, ASN_SEQUENCE, &fields, error) && asn_read_uint(&fields, &ktri.version, error)
        && (ktri.version <= 2 || fail(error, ERROR_MALFORMED, "it has the unknown version %u", ktri.version))
        && read_id(&fields, object, &ktri, error) && cms_algorithm_read(&fields, &ktri.algorithm, error)
        && asn_read_octets(&fields, &ktri.encrypted_key, error) && asn_end(&fields, error)
        && cms_recipients_add(object, &ktri, error);
}

bool cms_ktri_write(AsnWriter *out, const CmsKeyScheme *scheme, const CmsKeyJob *job, unsigned version,
                    const Secret *key, GError **error)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, version);
    cms_cert_id_write(out, job->cert, version == 2);
    asn_write_raw(out, job->algorithm.der);
    asn_open(out, ASN_OCTET_STRING);
    if (!scheme->wrap(scheme, job, key, out, error))
        return false;
    asn_close(out);
    asn_close(out);
    return true;
}
