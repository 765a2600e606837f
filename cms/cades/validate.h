/* The checks that follow after a signature's value has matched: the attributes of CAdES, and the certificate
 * chain at the time that these attributes prove (section III). */
#pragma once

#include "cms/algorithm/digest.h"
#include "cms/verify.h"

/* `result` has the SignerInfo and the certificate, and receives the report and a remark. options->certs are
 * all the available certificates. */
MUST_USE bool cms_cades_validate(const CmsObject *object, CmsDigested *content,
                                 const CmsVerifyOptions *options, CmsSignerResult *result, GError **error);

/* Sets the outcome from result->error, and a level for a signature that did not get as far as validation. */
void cms_cades_conclude(CmsSignerResult *result);
