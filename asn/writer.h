/* Builds DER, and fills in the lengths. One element of an object may be a Blob, which is never loaded into
 * memory. Writing cannot fail, so the calling code needs no checks and looks like the ASN.1 definition. */
#pragma once

#include "asn/reader.h"
#include "base/blob.h"

typedef struct AsnWriter AsnWriter;

AsnWriter *asn_writer_new(void);
void asn_writer_free(AsnWriter *out);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(AsnWriter, asn_writer_free)

void asn_open(AsnWriter *out, unsigned tag);
void asn_close(AsnWriter *out);
/* Closes a SET OF, putting its elements in DER's order (X.690 11.6). */
void asn_close_sorted(AsnWriter *out);

/* Bytes that are encoded already. */
void asn_write_raw(AsnWriter *out, AsnBytes encoded);
/* Writes an encoded element with its tag replaced. */
void asn_write_retagged(AsnWriter *out, unsigned tag, AsnBytes element);
void asn_write_string(AsnWriter *out, unsigned tag, AsnBytes value);
void asn_write_octets(AsnWriter *out, AsnBytes value);
void asn_write_bits(AsnWriter *out, AsnBytes value);
void asn_write_uint(AsnWriter *out, unsigned value);
/* An INTEGER from an unsigned big-endian number. */
void asn_write_magnitude(AsnWriter *out, AsnBytes number);
void asn_write_null(AsnWriter *out);
/* `oid` must be a valid OID in dotted form, from our tables or from asn_read_oid(). */
void asn_write_oid(AsnWriter *out, const char *oid);
/* UTCTime from 1950 through 2049, else GeneralizedTime (RFC 5652 11.3). */
void asn_write_time(AsnWriter *out, int64_t time);
/* Takes a reference to `contents`. Do not use it inside a SET OF. */
void asn_write_blob(AsnWriter *out, unsigned tag, Blob *contents);

/* The bytes written so far, valid until the next write. All elements must be closed, and none may be a
 * Blob. */
AsnBytes asn_writer_bytes(const AsnWriter *out);
/* Like asn_writer_bytes(), but the first returns a copy, and the second a reader over a copy that the arena
 * owns. */
GBytes *asn_writer_copy(const AsnWriter *out);
AsnReader asn_writer_reread(const AsnWriter *out, AsnArena *arena);
/* Everything that was written, including the Blob. All elements must be closed. */
Blob *asn_writer_finish(const AsnWriter *out, GError **error);
