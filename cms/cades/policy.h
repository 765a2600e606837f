/* The signature-policy-identifier attribute (4.7). We compare the policy's OID and hash. The rules in the
 * policy are for people, and are not evaluated. */
#pragma once

#include "cms/cades/cades.h"
#include "cms/cades/hash.h"
#include "cms/syntax/attribute.h"

MUST_USE bool cms_policy_write(AsnWriter *out, const CmsCadesPolicy *policy, const CmsDigest *digest,
                               AsnArena *arena, GError **error);
/* Fills in the report's policy, if there is one. */
MUST_USE bool cms_policy_check(const CmsAttributes *signed_attributes, const CmsCadesDemand *demand,
                               CmsCadesReport *report, GError **error);
