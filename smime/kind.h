/* Recognises S/MIME and OpenPGP wrappers by their type (RFC 8551 3.2 and 3.5) and file name. */
#pragma once

#include "smime/mime/entity.h"

/* What the top level of a message says that it is. */
typedef enum {
    SMIME_KIND_PLAIN,
    SMIME_KIND_CLEAR_SIGNED, /* multipart/signed with a PKCS #7 signature */
    SMIME_KIND_CMS,          /* application/pkcs7-mime and its aliases, with any CMS content type */
    SMIME_KIND_PGP_SIGNED,   /* RFC 3156 */
    SMIME_KIND_PGP_ENCRYPTED,
} SmimeKind;

SmimeKind smime_kind(const SmimeEntity *entity);
/* Whether the header is that of the second part of a SMIME_KIND_CLEAR_SIGNED entity. */
bool smime_is_signature_part(const SmimeEntity *part);

/* The name of the file that a SMIME_KIND_CMS entity carries, in UTF-8; NULL if it has none, or only the
 * standard's smime.p7m. */
char *smime_document_name(const SmimeEntity *entity);
/* Whether every program that saves the entity under its own name saves it as a .p7m or .p7s file. */
bool smime_is_named_p7m(const SmimeEntity *entity);
