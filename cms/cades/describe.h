/* Describes a signature without verifying it, for when the content is not available or no verification is
 * needed. */
#pragma once

#include "cms/cades/cades.h"
#include "cms/syntax/signer_info.h"

/* Only reads the attributes: nothing is proven, and the outcome is CMS_UNDECIDED. What cannot be read is left
 * out. */
CmsCadesReport cms_cades_describe(const CmsObject *object, const CmsSignerInfo *info);
