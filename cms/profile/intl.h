/* The international profile (RFC 8551), and the functions behind its tables. */
#pragma once

#include "cms/profile/profile.h"

extern const CmsProfile cms_profile_intl;

/* intl_rsa.c */
CmsWriteSignatureParameters cms_intl_pss_write;
CmsFindBoundDigest cms_intl_pss_bound_digest;
CmsConfigureSignature cms_intl_pss_configure;
CmsWriteKeyParameters cms_intl_oaep_write;
CmsWrapKey cms_intl_oaep_wrap;
CmsUnwrapKey cms_intl_rsa_unwrap, cms_intl_oaep_unwrap;

/* intl_ecdh.c. A row's detail is the digest of its KDF. */
CmsWriteKeyParameters cms_intl_ecdh_write;
CmsWrapKey cms_intl_ecdh_wrap, cms_intl_hkdf_wrap;
CmsUnwrapKey cms_intl_ecdh_unwrap, cms_intl_hkdf_unwrap;

/* intl_rc2.c */
CmsReadCipherParameters cms_intl_rc2_read;
