/* What the ASN.1 reader and writer share: tags, views of bytes, and the arena that keeps views alive. */
#pragma once

#include "base/error.h"

/* A tag is its first identifier octet. Tag numbers above 30 all read as 31, which no schema here uses. */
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

/* Borrowed bytes. `data` is NULL for something absent. */
typedef struct {
    const uint8_t *data;
    size_t size;
} AsnBytes;

AsnBytes asn_bytes_of(GBytes *bytes);
/* Not for secrets. */
bool asn_bytes_equal(AsnBytes a, AsnBytes b);
/* How many zeros and white-space bytes come first. Files have such padding after their objects. */
size_t asn_bytes_padding(AsnBytes bytes);

/* Owns all that is read from one object, and frees it at once. */
typedef struct AsnArena AsnArena;

AsnArena *asn_arena_new(unsigned max_depth);
void asn_arena_free(AsnArena *arena);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(AsnArena, asn_arena_free)
/* Takes over `object`, and returns it. */
void *asn_arena_keep(AsnArena *arena, void *object, GDestroyNotify destroy);
AsnBytes asn_arena_keep_bytes(AsnArena *arena, GBytes *bytes);
AsnBytes asn_arena_copy(AsnArena *arena, AsnBytes bytes);
/* An empty array of zero-filled elements. */
GArray *asn_arena_array(AsnArena *arena, size_t element_size);
/* Fails with ERROR_LIMIT past the arena's depth. */
MUST_USE bool asn_arena_check_depth(const AsnArena *arena, unsigned depth, GError **error);
