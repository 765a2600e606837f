/* Symmetric key wraps, for key agreement, pre-shared keys and passwords. */
#pragma once

#include "cms/profile/profile.h"

/* A wrap with its parameters. */
typedef struct {
    const CmsKeyWrap *wrap;
    CmsAlgorithm algorithm;
} CmsWrapJob;

MUST_USE bool cms_key_wrap_find(CmsWrapJob *job, const CmsAlgorithm *algorithm, GError **error);
/* The profile's wrap for a KEK of this size, with fresh parameters. Fails with ERROR_USAGE if it has none. */
MUST_USE bool cms_key_wrap_begin(CmsWrapJob *job, const CmsProfile *profile, size_t kek_size, AsnArena *arena,
                                 GError **error);
/* Wraps or unwraps. */
MUST_USE bool cms_key_wrap_run(const CmsWrapJob *job, const Secret *kek, bool wrap, AsnBytes in, Secret *out,
                               GError **error);
/* RFC 3394's key wrap, for a row that names a cipher with 128-bit blocks in ECB mode. We do not use OpenSSL
 * 3.0's: it has none for SM4, and the one for AES uses table look-ups that depend on the key, even if the
 * processor has AES instructions. */
CmsRunWrap cms_key_wrap_blocks;
/* ECC-CMS-SharedInfo (RFC 5753 7.2), from which a KEK is derived for the encoded identifier `wrap`. */
void cms_key_wrap_write_shared_info(AsnWriter *out, AsnBytes wrap, AsnBytes ukm, size_t key_size);
