#include "cms/recipient/pwri.h"

#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"
#include "cms/algorithm/pbkdf2.h"
#include "cms/algorithm/pwri_kek.h"

bool cms_pwri_read(AsnReader *in, CmsObject *object, GError **error)
{
    CmsRecipient pwri = {.kind = CMS_RECIPIENT_PWRI};
    AsnReader fields;

    return asn_enter(in, ASN_FIELD(3), &fields, error) && cms_recipient_read_version(&fields, &pwri, 0, error)
        && (asn_peek(&fields) != ASN_FIELD(0)
            || cms_algorithm_read_tagged(&fields, ASN_FIELD(0), &pwri.derivation, error))
        && cms_algorithm_read(&fields, &pwri.algorithm, error)
        && asn_read_octets(&fields, &pwri.encrypted_key, error) && asn_end(&fields, error)
        && cms_recipients_add(object, &pwri, error);
}

/* The key is wrapped by RFC 3211's method, or by an ordinary key wrap. */
static bool run(const CmsRecipient *pwri, AsnBytes password, bool wrap, AsnBytes in, Secret *out,
                GError **error)
{
    g_auto(Secret) kek = {0};
    CmsCipherJob cipher;
    CmsWrapJob job;

    if (g_str_equal(pwri->algorithm.oid, CMS_OID_PWRI_KEK))
        return cms_pwri_kek_find(&cipher, &pwri->algorithm, error)
            && cms_pbkdf2_derive(&pwri->derivation, password, cipher.setup.key_size, &kek, error)
            && (wrap ? cms_pwri_kek_wrap : cms_pwri_kek_unwrap)(&cipher, &kek, in, out, error);
    return cms_key_wrap_find(&job, &pwri->algorithm, error)
        && cms_pbkdf2_derive(&pwri->derivation, password, job.wrap->key_size, &kek, error)
        && cms_key_wrap_run(&job, &kek, wrap, in, out, error);
}

static bool choose_wrap(const CmsProfile *profile, AsnArena *arena, CmsAlgorithm *algorithm, GError **error)
{
    CmsWrapJob job;

    if (profile->password.cipher)
        return cms_pwri_kek_begin(cms_profile_cipher(profile, profile->password.cipher, 0, NULL), arena,
                                  algorithm, error);
    if (!cms_key_wrap_begin(&job, profile, profile->key_wraps->key_size, arena, error))
        return false;
    *algorithm = job.algorithm;
    return true;
}

bool cms_pwri_write(AsnWriter *out, const CmsProfile *profile, AsnBytes password, const Secret *key,
                    AsnArena *arena, GError **error)
{
    CmsRecipient pwri = {0};
    Secret wrapped;

    if (!cms_pbkdf2_begin(profile, arena, &pwri.derivation, error)
        || !choose_wrap(profile, arena, &pwri.algorithm, error)
        || !run(&pwri, password, true, cms_secret_bytes(key), &wrapped, error))
        return false;
    asn_open(out, ASN_FIELD(3));
    asn_write_uint(out, 0);
    asn_write_retagged(out, ASN_FIELD(0), pwri.derivation.der);
    asn_write_raw(out, pwri.algorithm.der);
    asn_write_octets(out, cms_secret_bytes(&wrapped));
    asn_close(out);
    return true;
}

bool cms_pwri_open(const CmsRecipient *pwri, AsnBytes password, Secret *key, GError **error)
{
    if (!pwri->derivation.oid)
        return fail(error, ERROR_NO_KEY, "the message does not say how its key comes from a password");
    return run(pwri, password, false, pwri->encrypted_key, key, error);
}
