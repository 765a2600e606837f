#include "milter/admin/issue.h"

#include "cms/profile/profile.h"

X509 *admin_issue(const PkiSubject *subject, X509 *ca, const PkiPrivateKey *ca_key, GError **error)
{
    const CmsProfile *profile = cms_profile_of_key(subject->key);
    PkiSubject styled = *subject;

    if (profile)
        styled.style = profile->certificates;
    return pki_issue_certificate(&styled, ca, ca_key, error);
}
