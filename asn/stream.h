/* Reads the outer structure of a BER object that may be too large for memory. Small elements are loaded and
 * read with an AsnReader. The content stays in its Blob. */
#pragma once

#include "asn/reader.h"
#include "base/blob.h"

typedef struct AsnStream AsnStream;

/* `blob` and `arena` must outlive the stream. */
AsnStream *asn_stream_new(Blob *blob, AsnArena *arena);
void asn_stream_free(AsnStream *stream);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(AsnStream, asn_stream_free)

/* The tag of the next element inside the element that was entered last, or ASN_NONE. If reading fails, the
 * next call that takes `error` reports it. */
unsigned asn_stream_peek(AsnStream *stream);
uint64_t asn_stream_offset(const AsnStream *stream);
MUST_USE bool asn_stream_enter(AsnStream *stream, unsigned tag, GError **error);
/* Fails if anything is left in the element entered last. */
MUST_USE bool asn_stream_leave(AsnStream *stream, GError **error);
/* Fails if anything follows the object, other than a little padding of zeros or white space. */
MUST_USE bool asn_stream_end(AsnStream *stream, GError **error);

/* Loads the next element, and gives a reader over that element alone. Its size counts against the work budget
 * (base/budget.h). */
MUST_USE bool asn_stream_load(AsnStream *stream, unsigned tag, AsnReader *element, GError **error);
/* The same if the next element has this tag; otherwise an empty reader. */
MUST_USE bool asn_stream_load_optional(AsnStream *stream, unsigned tag, AsnReader *element, GError **error);
MUST_USE bool asn_stream_read_uint(AsnStream *stream, unsigned *value, GError **error);
MUST_USE bool asn_stream_read_oid(AsnStream *stream, const char **oid, GError **error);
MUST_USE bool asn_stream_read_octets(AsnStream *stream, AsnBytes *value, GError **error);

/* Reads the value of a string with this tag, in primitive or constructed form. `tag` is the primitive form.
 * The arena owns the value. */
MUST_USE bool asn_stream_read_string(AsnStream *stream, unsigned tag, Blob **value, GError **error);
/* The contents octets of the next element, whatever it is. The arena owns them. */
MUST_USE bool asn_stream_read_contents(AsnStream *stream, Blob **contents, GError **error);
