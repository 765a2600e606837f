/* Adding the unsigned attributes that raise a signature to T, C or X Long. */
#pragma once

#include "cms/verify.h"

/* Fails with ERROR_USAGE, unless the options have all that their level needs, in a form that can be used. */
MUST_USE bool cms_cades_check_options(const CmsCadesOptions *options, GError **error);

/* `signature` is a good result of cms_verify() on `object` along options->trust. A trusted time-stamp that it
 * has is kept, and references and values are renewed. An authority that does not answer is ERROR_SYSTEM, and
 * a status that is not to be had ERROR_NO_STATUS. Write the result with cms_signed_data_write(). */
MUST_USE bool cms_cades_raise(CmsObject *object, const CmsSignerResult *signature,
                              const CmsCadesOptions *options, GError **error);
