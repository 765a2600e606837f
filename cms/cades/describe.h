/* What a signature says of itself, where there is no content to verify it on, or no need to. */
#pragma once

#include "cms/cades/cades.h"
#include "cms/syntax/signer_info.h"

/* The form alone: nothing is proven, and the outcome is CMS_UNDECIDED. What cannot be read is left out. */
CmsCadesReport cms_cades_describe(const CmsObject *object, const CmsSignerInfo *info);
