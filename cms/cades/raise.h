/* Raises a signature to the level T, C or X Long, by adding unsigned attributes. `sealgate raise` uses
 * this. */
#pragma once

#include "cms/verify.h"

/* Fails with ERROR_USAGE if an option that the level needs is missing or invalid. */
MUST_USE bool cms_cades_check_options(const CmsCadesOptions *options, GError **error);

/* `signature` is a good result of cms_verify() on `object` with options->trust. If it has a trusted
 * time-stamp, that is kept. References and values are renewed. ERROR_SYSTEM if the authority does not answer,
 * and ERROR_NO_STATUS if no revocation status is available. Write the result with cms_signed_data_write(). */
MUST_USE bool cms_cades_raise(CmsObject *object, const CmsSignerResult *signature,
                              const CmsCadesOptions *options, GError **error);
