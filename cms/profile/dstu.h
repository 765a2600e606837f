/* The Ukrainian profile: the signatures of order 1236/5/453, and EnvelopedData as UAPKI, cryptonite and
 * jkurwa write it. */
#pragma once

#include "cms/profile/profile.h"

extern const CmsProfile cms_profile_dstu;

/* The functions below are for the profile's tables. */

/* dstu_signature.c */
CmsConvertSignature cms_dstu_signature_write;
CmsCheckSignature cms_dstu_signature_check, cms_dstu_signature_check_big_endian;

/* dstu_cipher.c */
CmsReadCipherParameters cms_dstu_cipher_read;
CmsWriteCipherParameters cms_dstu_28147_write;

/* dstu_agreement.c. A row's `detail` is the digest of its KDF. */
CmsWriteCurve cms_dstu_curve_write;
CmsWriteEphemeralKey cms_dstu_ephemeral_write;
CmsWriteKeyParameters cms_dstu_kari_write;
CmsWrapKey cms_dstu_kari_wrap;
CmsUnwrapKey cms_dstu_kari_unwrap, cms_dstu_kari_unwrap_without_cofactor;
