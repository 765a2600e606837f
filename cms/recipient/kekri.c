#include "cms/recipient/kekri.h"

#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"

#define VERSION 4

/* The date and other attributes of the KEKIdentifier are skipped. */
bool cms_kekri_read(AsnReader *in, CmsObject *object, GError **error)
{
    CmsRecipient kekri = {.kind = CMS_RECIPIENT_KEKRI};
    AsnReader fields, id;

    return asn_enter(in, ASN_FIELD(2), &fields, error)
        && cms_recipient_read_version(&fields, &kekri, VERSION, error)
        && asn_enter(&fields, ASN_SEQUENCE, &id, error) && asn_read_octets(&id, &kekri.id.key_id, error)
        && cms_algorithm_read(&fields, &kekri.algorithm, error)
        && asn_read_octets(&fields, &kekri.encrypted_key, error) && asn_end(&fields, error)
        && cms_recipients_add(object, &kekri, error);
}

bool cms_kekri_write(AsnWriter *out, const CmsProfile *profile, const CmsSharedKey *shared, const Secret *key,
                     AsnArena *arena, GError **error)
{
    CmsWrapJob job;
    Secret wrapped;

    if (!cms_key_wrap_begin(&job, profile, shared->key.size, arena, error)
        || !cms_key_wrap_run(&job, &shared->key, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_open(out, ASN_FIELD(2));
    asn_write_uint(out, VERSION);
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, shared->id);
    asn_close(out);
    asn_write_raw(out, job.algorithm.der);
    asn_write_octets(out, cms_secret_bytes(&wrapped));
    asn_close(out);
    return true;
}

bool cms_kekri_open(const CmsRecipient *kekri, const CmsSharedKey *shared, Secret *key, GError **error)
{
    CmsWrapJob job;

    return cms_key_wrap_find(&job, &kekri->algorithm, error)
        && cms_key_wrap_run(&job, &shared->key, false, kekri->encrypted_key, key, error);
}
