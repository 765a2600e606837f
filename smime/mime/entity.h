/* A MIME entity or a whole message as it was received. The header fields are in memory, exactly as written,
 * and the body is not copied. GMime parses the content types, but never writes the entity: signatures cover
 * its exact bytes. header.h parses an entity. */
#pragma once

#include "base/blob.h"

#include <gmime/gmime.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(GMimeContentType, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GMimeContentDisposition, g_object_unref)

/* Call this once, before any thread starts. */
void smime_init(void);

/* The field is `name ":" value CRLF`. `value` keeps its leading blank, and its folding as CRLF. */
typedef struct {
    char *name;
    char *value;
} SmimeField;

typedef struct {
    GPtrArray *fields; /* of SmimeField, which never change */
    Blob *body;        /* owned; never NULL */
} SmimeEntity;

/* An entity with no fields and an empty body. */
SmimeEntity *smime_entity_new(void);
/* Shares the fields and the body. */
SmimeEntity *smime_entity_copy(const SmimeEntity *entity);
void smime_entity_free(SmimeEntity *entity);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeEntity, smime_entity_free)

/* Appends a copy; LF in `value` becomes CRLF. */
void smime_entity_add(SmimeEntity *entity, const char *name, const char *value);
/* The same, above the other fields. */
void smime_entity_prepend(SmimeEntity *entity, const char *name, const char *value);
/* Appends another entity's field without copying it: a message may have a thousand copies. */
void smime_entity_share(SmimeEntity *entity, const SmimeField *field);
/* Removes all fields with that name. */
void smime_entity_remove(SmimeEntity *entity, const char *name);
/* Takes a reference. */
void smime_entity_set_body(SmimeEntity *entity, Blob *body);
/* The fields, an empty line, and the body as it is. */
Blob *smime_entity_serialize(const SmimeEntity *entity, GError **error);
/* The size in serialised form: of one field, of all fields with the empty line, and of the whole entity. */
uint64_t smime_field_size(const SmimeField *field);
uint64_t smime_entity_header_size(const SmimeEntity *entity);
uint64_t smime_entity_size(const SmimeEntity *entity);

/* Field names are not case-sensitive. Returns the value of the first field with that name, or NULL. */
const char *smime_entity_get(const SmimeEntity *entity, const char *name);
unsigned smime_entity_count(const SmimeEntity *entity, const char *name);
/* An MTA may leave blanks after the name (RFC 5322 4.5). */
bool smime_field_is_named(const SmimeField *field, const char *name);
/* The values of all fields with that name. The entity still owns them. */
GPtrArray *smime_entity_values(const SmimeEntity *entity, const char *name);
/* Whether a field describes the content (Content-*), and so belongs inside a signed or encrypted layer. */
bool smime_field_is_content(const char *name);

/* A new reference; text/plain where the field is absent or unreadable. */
GMimeContentType *smime_entity_type(const SmimeEntity *entity);
