/* The MIME wrappers around CMS objects (RFC 8551 3.2 and 3.5): recognising, opening and making them. Nothing
 * here looks inside a CMS object. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

/* What the top level of a message says that it is. */
typedef enum {
    SMIME_KIND_PLAIN,
    SMIME_KIND_CLEAR_SIGNED, /* multipart/signed with a PKCS #7 signature */
    SMIME_KIND_CMS,          /* application/pkcs7-mime and its aliases; the CMS content type says the rest */
    SMIME_KIND_PGP_SIGNED,   /* RFC 3156 */
    SMIME_KIND_PGP_ENCRYPTED,
} SmimeKind;

SmimeKind smime_kind(const SmimeEntity *entity);

/* The name of the file that a SMIME_KIND_CMS entity carries, in UTF-8; NULL if it has none, or only the
 * standard's smime.p7m. */
char *smime_document_name(const SmimeEntity *entity);
/* Whether every program that saves the entity under its own name saves it as a .p7m or .p7s file. */
bool smime_is_named_p7m(const SmimeEntity *entity);

/* *part is NULL unless the entity is a multipart/mixed with one part, which is of SMIME_KIND_CMS. */
MUST_USE bool smime_unwrap_only_part(const SmimeEntity *entity, SmimeEntity **part, GError **error);

/* Opens a SMIME_KIND_CLEAR_SIGNED entity. *content is the signed first part with its header, as it stands,
 * and *signature the decoded second. Anything but exactly these two parts is ERROR_MALFORMED. */
MUST_USE bool smime_unwrap_clear(const SmimeEntity *entity, Blob **content, Blob **signature, GError **error);

/* Each returns an entity with Content-* fields only. */
SmimeEntity *smime_wrap_clear(const Blob *content, const Blob *signature, const char *micalg, GError **error);
SmimeEntity *smime_wrap_cms(const Blob *object, const char *smime_type, GError **error);
/* An attachment in base64. `name` is any UTF-8; a long one loses its start. */
SmimeEntity *smime_wrap_file(const Blob *bytes, const char *type, const char *name, GError **error);
/* A multipart/mixed of the content of two entities. */
SmimeEntity *smime_wrap_mixed(const SmimeEntity *first, const SmimeEntity *second, GError **error);

/* `message` with its Content-* fields and body replaced by those of `content`, whose other fields are
 * dropped. Its remaining fields keep their order, and it has exactly one MIME-Version. */
SmimeEntity *smime_replace_content(const SmimeEntity *message, const SmimeEntity *content);

/* Whether the message is a meeting request or reply: text/calendar with a method, and not inside an attached
 * message. */
MUST_USE bool smime_is_invitation(const SmimeEntity *message, const Limits *limits, bool *is, GError **error);
/* Whether nothing in the message can be read without an OpenPGP key: a well-formed RFC 3156 envelope, or a
 * text body that is one armoured OpenPGP message and nothing else. A label alone does not make it so. */
MUST_USE bool smime_is_pgp_ciphertext(const SmimeEntity *message, bool *is, GError **error);
