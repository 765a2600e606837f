/* Splits a multipart/signed or multipart/encrypted (RFC 1847) into its two parts. The parser is so strict
 * that no mail client can find other parts in the same bytes. */
#pragma once

#include "smime/mime/entity.h"

/* Fails with ERROR_MALFORMED if mail programs may disagree about the entity's type or transfer encoding. */
MUST_USE bool smime_check_type_and_encoding(const SmimeEntity *entity, GError **error);

/* The parts are unchanged, and include their headers. Start with {0}. */
typedef struct {
    Blob *preamble, *parts[2];
    uint64_t offsets[2]; /* of the parts, in the body */
} SmimeSecurityMultipart;

void smime_security_multipart_clear(SmimeSecurityMultipart *multipart);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SmimeSecurityMultipart, smime_security_multipart_clear)

/* Outside the parts there may be a short preamble, and blank lines at the end. Anything else is
 * ERROR_MALFORMED. */
MUST_USE bool smime_security_multipart_split(const SmimeEntity *entity, SmimeSecurityMultipart *multipart,
                                             GError **error);
