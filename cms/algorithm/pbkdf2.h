/* PBKDF2 and its parameters (RFC 8018 5.2, A.2). */
#pragma once

#include "cms/profile/profile.h"

typedef struct {
    AsnBytes salt;
    unsigned iterations, key_size; /* the size is 0 if it is not stated */
    const char *prf;               /* an OID */
} CmsPbkdf2;

MUST_USE bool cms_pbkdf2_read(const CmsAlgorithm *algorithm, CmsPbkdf2 *out, GError **error);
/* The profile's parameters, with a fresh salt. */
MUST_USE bool cms_pbkdf2_begin(const CmsProfile *profile, AsnArena *arena, CmsAlgorithm *algorithm,
                               GError **error);
MUST_USE bool cms_pbkdf2_derive(const CmsAlgorithm *algorithm, AsnBytes password, size_t size, Secret *key,
                                GError **error);
