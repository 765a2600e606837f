/* Reads BER that is in memory, through a cursor that checks all bounds. The results point into the reader's
 * buffer or into the arena. An error is either ERROR_LIMIT, or ERROR_MALFORMED with the offset and what was
 * expected there.
 *
 * reader.c finds the elements, and value.c reads their values. */
#pragma once

#include "asn/asn.h"

/* To look ahead, read from a copy of this struct. */
typedef struct {
    AsnBytes rest;
    uint64_t offset; /* of `rest`, for messages */
    unsigned depth;
    AsnArena *arena;
} AsnReader;

AsnReader asn_reader(AsnBytes bytes, AsnArena *arena);

bool asn_more(const AsnReader *in);
/* The next element's tag, or ASN_NONE. */
unsigned asn_peek(const AsnReader *in);
/* Fails if anything is left. */
MUST_USE bool asn_end(const AsnReader *in, GError **error);

/* Moves past the next element, and gives a reader over its contents. */
MUST_USE bool asn_enter(AsnReader *in, unsigned tag, AsnReader *contents, GError **error);
/* Reads the next element, including its header. `element` may be NULL. */
MUST_USE bool asn_read_element(AsnReader *in, unsigned tag, AsnBytes *element, GError **error);
/* Moves past the next element, and gives a reader over that element alone. */
MUST_USE bool asn_split(AsnReader *in, unsigned tag, AsnReader *element, GError **error);
/* Skips the next element if it has this tag. */
MUST_USE bool asn_skip_optional(AsnReader *in, unsigned tag, GError **error);

/* The functions from here to asn_read_time() are in value.c.
 *
 * Whether the next element is a string with this tag, in primitive or constructed form. `tag` is the
 * primitive form. */
bool asn_peek_string(const AsnReader *in, unsigned tag);
MUST_USE bool asn_read_string(AsnReader *in, unsigned tag, AsnBytes *value, GError **error);
MUST_USE bool asn_read_octets(AsnReader *in, AsnBytes *value, GError **error);
/* A BIT STRING of whole bytes. */
MUST_USE bool asn_read_bits(AsnReader *in, AsnBytes *value, GError **error);
MUST_USE bool asn_read_uint(AsnReader *in, unsigned *value, GError **error);
/* Returns the OID in dotted form. */
MUST_USE bool asn_read_oid(AsnReader *in, const char **oid, GError **error);
/* UTCTime or GeneralizedTime, as a Unix time. */
MUST_USE bool asn_read_time(AsnReader *in, int64_t *time, GError **error);

/* Fails with "at offset N: expected `what`". */
void asn_error_expected(const AsnReader *in, const char *what, GError **error);
#define asn_expected(...) (asn_error_expected(__VA_ARGS__), false)
