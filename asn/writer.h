/* Builds DER, filling in the lengths. One element of an object may be a Blob, which is never held in memory.
 * Writing cannot fail, so a writer reads like its ASN.1 definition. */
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
/* An encoded element under another tag. */
void asn_write_retagged(AsnWriter *out, unsigned tag, AsnBytes element);
void asn_write_string(AsnWriter *out, unsigned tag, AsnBytes value);
void asn_write_octets(AsnWriter *out, AsnBytes value);
void asn_write_bits(AsnWriter *out, AsnBytes value);
void asn_write_uint(AsnWriter *out, unsigned value);
/* An INTEGER from an unsigned big-endian number. */
void asn_write_magnitude(AsnWriter *out, AsnBytes number);
void asn_write_null(AsnWriter *out);
/* `oid` is dotted, and comes from our tables or from the reader. */
void asn_write_oid(AsnWriter *out, const char *oid);
/* UTCTime from 1950 through 2049, else GeneralizedTime (RFC 5652 11.3). */
void asn_write_time(AsnWriter *out, int64_t time);
/* Takes a reference. Not inside a SET OF. */
void asn_write_blob(AsnWriter *out, unsigned tag, Blob *contents);

/* What was written, valid until the next write. Nothing may be open, and there may be no Blob. */
AsnBytes asn_writer_bytes(const AsnWriter *out);
/* A copy of the same, and a reader over a copy that the arena owns. */
GBytes *asn_writer_copy(const AsnWriter *out);
AsnReader asn_writer_reread(const AsnWriter *out, AsnArena *arena);
/* What was written, with its Blob. Nothing may be open. */
Blob *asn_writer_finish(const AsnWriter *out, GError **error);
