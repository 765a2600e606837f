/* What the ASN.1 readers and the writer share: tags, views of bytes (AsnBytes), and the arena that owns the
 * memory behind the views. arena.c has the functions. */
#pragma once

#include "base/error.h"

/* A tag is represented by its first identifier octet. All tag numbers above 30 therefore read as 31, which no
 * schema here uses. */
enum {
    ASN_NONE = 0, /* no further element */
    ASN_BOOLEAN = 0x01,
    ASN_INTEGER = 0x02,
    ASN_BIT_STRING = 0x03,
    ASN_OCTET_STRING = 0x04,
    ASN_NULL = 0x05,
    ASN_OID = 0x06,
    ASN_UTC_TIME = 0x17,
    ASN_GENERALIZED_TIME = 0x18,
    ASN_CONSTRUCTED = 0x20,
    ASN_SEQUENCE = 0x30,
    ASN_SET = 0x31,
    ASN_ANY = 0x100,
};
#define ASN_FIELD(number) (0xa0u | (number))     /* [number], constructed */
#define ASN_PRIMITIVE(number) (0x80u | (number)) /* [number], primitive */

/* A view of bytes that something else owns. `data` is NULL for an absent value. */
typedef struct {
    const uint8_t *data;
    size_t size;
} AsnBytes;

AsnBytes asn_bytes_of(GBytes *bytes);
/* Not constant-time, so do not use it for secrets. */
bool asn_bytes_equal(AsnBytes a, AsnBytes b);
/* Counts the NUL and white-space bytes at the start. Some files have such padding after their ASN.1
 * object. */
size_t asn_bytes_padding(AsnBytes bytes);

/* An arena owns all memory that is allocated while one object is read, and frees it all together. */
typedef struct AsnArena AsnArena;

AsnArena *asn_arena_new(unsigned max_depth);
void asn_arena_free(AsnArena *arena);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(AsnArena, asn_arena_free)
/* Takes ownership of `object`, and returns it. */
void *asn_arena_keep(AsnArena *arena, void *object, GDestroyNotify destroy);
AsnBytes asn_arena_keep_bytes(AsnArena *arena, GBytes *bytes);
AsnBytes asn_arena_copy(AsnArena *arena, AsnBytes bytes);
/* An empty array that the arena owns. New elements are filled with zeros. */
GArray *asn_arena_array(AsnArena *arena, size_t element_size);
/* Fails with ERROR_LIMIT if `depth` is above the arena's `max_depth`. */
MUST_USE bool asn_arena_check_depth(const AsnArena *arena, unsigned depth, GError **error);
