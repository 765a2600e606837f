/* Issues certificates with the small CA that is meant for trying the gateway out. */
#pragma once

#include "pki/issue/issue.h"

/* Like pki_issue_certificate(), but in the style that the profile of the subject's key expects. */
X509 *admin_issue(const PkiSubject *subject, X509 *ca, const PkiPrivateKey *ca_key, GError **error);
