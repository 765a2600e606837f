/* One S/MIME layer of a received message. The CMS content type decides what it is, not the MIME labels. */
#pragma once

#include "cms/object.h"
#include "smime/entity.h"

typedef struct {
    CmsObject *object;
    bool clear;    /* multipart/signed */
    Blob *content; /* the first part if clear, else the object's own, which may be NULL */
} SmimeLayer;

bool smime_has_layer(const SmimeEntity *entity);
SmimeLayer *smime_layer_read(const SmimeEntity *entity, const Limits *limits, GError **error);
/* A CMS object with no MIME around it. */
SmimeLayer *smime_layer_of_object(Blob *ber, const Limits *limits, GError **error);
void smime_layer_free(SmimeLayer *layer);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeLayer, smime_layer_free)

bool smime_layer_is_envelope(const SmimeLayer *layer);
/* Whether its content is data, or a directly nested CMS object. */
bool smime_layer_holds_mail(const SmimeLayer *layer);
/* The smime-type parameter (RFC 8551 3.2.2). */
const char *smime_type_word(CmsType type);

/* The entity inside a layer, from its content in the clear. A directly nested CMS object is given a wrapper.
 * ERROR_MALFORMED for other content types, and for data that has no header and is not text. */
SmimeEntity *smime_layer_entity(const SmimeLayer *layer, Blob *content, GError **error);

typedef struct {
    bool is_signed; /* at the top level, by S/MIME or OpenPGP */
    bool encrypted; /* nothing in it can be read without a key */
} SmimeProtection;

/* What protection a message has already. A label alone counts for nothing. Fails only on I/O. */
MUST_USE bool smime_protection(const SmimeEntity *message, const Limits *limits, SmimeProtection *protection,
                               GError **error);
