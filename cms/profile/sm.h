/* The two SM profiles, and the functions behind their tables. `sm` is GB/T 31503: RFC 5652 with SM
 * algorithms. `sm-35275` is GB/T 35275: the layout of PKCS #7 under national content types. */
#pragma once

#include "cms/profile/profile.h"

#define CMS_SM_ARC "1.2.156.10197."

extern const CmsProfile cms_profile_sm, cms_profile_sm_35275;

/* sm2.c */
CmsCheckSignature cms_sm2_check;
CmsUnwrapKey cms_sm2_unwrap;
