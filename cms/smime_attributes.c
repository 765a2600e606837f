#include "cms/smime_attributes.h"

#include "cms/syntax/oids.h"

#define CAPABILITIES_MAX 4096 /* bytes */

static bool find(const CmsSignerInfo *info, const char *oid, AsnReader *value)
{
    return cms_attributes_single(&info->signed_attributes, oid, "", value, NULL) && asn_more(value);
}

bool cms_smime_signing_time(const CmsSignerInfo *info, int64_t *time)
{
    AsnReader value;

    return find(info, CMS_OID_SIGNING_TIME, &value) && asn_read_time(&value, time, NULL);
}

/* 2.5.3: [0] IssuerAndSerialNumber, [1] RecipientKeyIdentifier or [2] SubjectKeyIdentifier, all implicit. */
bool cms_smime_key_preference(const CmsSignerInfo *info, CmsCertId *id)
{
    AsnReader value, fields;

    *id = (CmsCertId){0};
    if (!find(info, CMS_OID_KEY_PREFERENCE, &value))
        return false;
    if (asn_peek(&value) == ASN_FIELD(0))
        return cms_cert_id_read_issuer(&value, ASN_FIELD(0), id, NULL);
    if (asn_peek(&value) == ASN_FIELD(1))
        return asn_enter(&value, ASN_FIELD(1), &fields, NULL) && asn_read_octets(&fields, &id->key_id, NULL);
    return asn_read_string(&value, ASN_PRIMITIVE(2), &id->key_id, NULL);
}

GBytes *cms_smime_capabilities(const CmsSignerInfo *info)
{
    AsnReader value;

    if (!find(info, CMS_OID_CAPABILITIES, &value) || value.rest.size > CAPABILITIES_MAX)
        return NULL;
    return g_bytes_new(value.rest.data, value.rest.size);
}

/* Parameters, where a capability has them, choose among rows that share an identifier. */
static const CmsCipher *cipher_for(const CmsProfile *profile, const CmsAlgorithm *capability)
{
    for (const CmsCipher *cipher = profile->ciphers; cipher->name; cipher++)
        if (cipher->send && g_str_equal(cipher->oid, capability->oid)
            && (!cipher->fits || !asn_more(&capability->parameters)
                || cipher->fits(cipher, capability->parameters)))
            return cipher;
    return NULL;
}

const CmsCipher *cms_smime_best_cipher(const CmsProfile *profile, GBytes *capabilities)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    AsnReader in = asn_reader(asn_bytes_of(capabilities), arena), all;

    if (!asn_enter(&in, ASN_SEQUENCE, &all, NULL))
        return NULL;
    for (const char *const *oid = profile->capabilities; *oid; oid++) {
        AsnReader list = all;

        for (CmsAlgorithm capability; cms_algorithm_read(&list, &capability, NULL);) {
            const CmsCipher *cipher =
                g_str_equal(capability.oid, *oid) ? cipher_for(profile, &capability) : NULL;

            if (cipher)
                return cipher;
        }
    }
    return NULL;
}
