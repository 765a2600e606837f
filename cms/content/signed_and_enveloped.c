#include "cms/content/signed_and_enveloped.h"

#include "cms/content/encrypted_content.h"
#include "cms/content/signed_data.h"
#include "cms/recipient/recipient_read.h"
#include "cms/syntax/certificates.h"

bool cms_signed_and_enveloped_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_recipients_read(in, object, error) && cms_signed_data_read_digests(in, object, error)
        && cms_encrypted_content_read(in, object, error) && cms_certificates_load(in, object, error)
        && cms_signed_data_read_signers(in, object, error);
}
