#include "smime/sign_encrypt.h"

#include "cms/content/enveloped_data.h"
#include "cms/content/signed_data.h"
#include "smime/layer.h"
#include "smime/wrap.h"

SmimeEntity *smime_wrap_signed(const CmsObject *signed_data, Blob *content, bool clear, GError **error)
{
    g_autoptr(Blob) der = cms_signed_data_write(signed_data, clear ? NULL : content, error);
    g_autofree char *micalg = cms_signed_data_micalg(signed_data);

    if (!der)
        return NULL;
    return clear ? smime_wrap_clear(content, der, micalg, error)
                 : smime_wrap_cms(der, content ? "signed-data" : "certs-only", error);
}

SmimeEntity *smime_encrypt(const Blob *content, const CmsRecipientList *recipients, const CmsOptions *options,
                           GError **error)
{
    CmsType type;
    g_autoptr(Blob) der = cms_enveloped_data_write(content, recipients, options, &type, error);

    return der ? smime_wrap_cms(der, smime_type_parameter(type), error) : NULL;
}
