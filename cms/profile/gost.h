/* The GOST profile (TC26's recommendations on GOST in CMS of 2014 and 2019; RFC 4490), and the functions
 * behind its tables. */
#pragma once

#include "cms/profile/profile.h"

#define CMS_GOST_TC26 "1.2.643.7.1."
#define CMS_GOST_CRYPTOPRO "1.2.643.2.2."
#define CMS_GOST_SBOX_Z CMS_GOST_TC26 "2.5.1.1"
#define CMS_GOST_KEG_UKM_SIZE 32

extern const CmsProfile cms_profile_gost;

/* gost_28147.c. A cipher's detail is its S-box; a key scheme's is the digest of its VKO. */
CmsReadCipherParameters cms_gost_28147_read;
CmsWriteCipherParameters cms_gost_28147_write;
CmsCipherFits cms_gost_28147_fits;
CmsWriteWrapParameters cms_gost_wrap_write;
CmsRunWrap cms_gost_wrap_run;
CmsWriteKeyParameters cms_gost_ktri_write, cms_gost_kari_write;
CmsWrapKey cms_gost_ktri_wrap, cms_gost_kari_wrap;
CmsUnwrapKey cms_gost_ktri_unwrap, cms_gost_kari_unwrap;

/* gost_2015.c. A key scheme's detail is its wrap. */
CmsReadCipherParameters cms_gost_acpkm_read;
CmsWriteKeyParameters cms_gost_kexp15_write;
CmsWrapKey cms_gost_kexp15_ktri_wrap, cms_gost_kexp15_kari_wrap;
CmsUnwrapKey cms_gost_kexp15_ktri_unwrap, cms_gost_kexp15_kari_unwrap;
