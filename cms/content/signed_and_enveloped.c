#include "cms/content/signed_and_enveloped.h"

#include "cms/algorithm/primitive.h"
#include "cms/content/encrypted_content.h"
#include "cms/content/signed_data.h"
#include "cms/recipient/recipient.h"
#include "cms/syntax/certificates.h"
#include "cms/verify.h"

bool cms_signed_and_enveloped_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_recipients_read(in, object, error) && cms_signed_data_read_digests(in, object, error)
        && cms_encrypted_content_read(in, object, error) && cms_certificates_load(in, object, error)
        && cms_signed_data_read_signers(in, object, error);
}

static Blob *open_and_check(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                            const GPtrArray *certs, GError **error)
{
    g_autoptr(Blob) content = cms_encrypted_content_open(object, job, key, error);
    g_autoptr(GPtrArray) results = content
        ? cms_verify(object, content, &(CmsVerifyOptions){.certs = certs, .allow_weak = true}, error)
        : NULL;

    return results && cms_verify_all_signers(results, error) ? g_steal_pointer(&content) : NULL;
}

Blob *cms_signed_and_enveloped_open(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                    const GPtrArray *certs, GError **error)
{
    g_autoptr(GError) cause = NULL;
    CmsCipherJob unpadded = *job;
    Blob *content = open_and_check(object, job, key, certs, &cause);

    /* gmcert.org delivers keys without padding. */
    unpadded.unpadded = true;
    if (error_is(cause, ERROR_INVALID) && job->cipher->padding_optional) {
        g_clear_error(&cause);
        content = open_and_check(object, &unpadded, key, certs, &cause);
    }
    /* A bad signature must not be told from bad padding. */
    if (error_is(cause, ERROR_INVALID))
        cms_error_undecryptable(error);
    else if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return content;
}
