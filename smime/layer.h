/* One signed, encrypted or compressed layer of a received message. The CMS content type decides which kind it
 * is, not the MIME header. */
#pragma once

#include "cms/syntax/object.h"
#include "smime/mime/entity.h"

typedef struct {
    CmsObject *object;
    bool clear; /* multipart/signed */
    /* If `clear`, the first part as it was signed; otherwise the object's content, which may be NULL. */
    Blob *content;
    bool has_footer; /* text follows the object's base64 */
    char *document;  /* see smime_document_name() */
} SmimeLayer;

bool smime_has_layer(const SmimeEntity *entity);
SmimeLayer *smime_layer_read(const SmimeEntity *entity, const Limits *limits, GError **error);
/* Some relays put a multipart/mixed around every message. *layer is NULL unless the entity is such a
 * multipart, and its only part is an encrypted layer without a file name of its own. Fails only on an I/O
 * error. */
MUST_USE bool smime_layer_read_wrapped(const SmimeEntity *entity, const Limits *limits, SmimeLayer **layer,
                                       GError **error);
/* A CMS object with no MIME around it. */
SmimeLayer *smime_layer_of_object(Blob *ber, const Limits *limits, GError **error);
void smime_layer_free(SmimeLayer *layer);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeLayer, smime_layer_free)

bool smime_layer_is_encrypted(const SmimeLayer *layer);
/* Whether its content is data, or a directly nested CMS object. */
bool smime_layer_holds_mail(const SmimeLayer *layer);
/* The smime-type parameter (RFC 8551 3.2.2). */
const char *smime_type_parameter(CmsType type);
