/* Finds the bytes and lines that relays and mail stores might change (RFC 8551 3.1.3). A "bare" CR or LF is
 * one that is not a part of a CRLF. */
#pragma once

#include "base/blob.h"

enum {
    SMIME_LINE_MAX = 990 /* Sendmail breaks longer lines */
};

enum {
    SMIME_HAS_8BIT = 1 << 0,
    SMIME_HAS_NUL = 1 << 1,
    SMIME_HAS_BARE_CR = 1 << 2,
    SMIME_HAS_LONG_LINE = 1 << 3,
    SMIME_HAS_FROM_LINE = 1 << 4,
    SMIME_HAS_BARE_LF = 1 << 5,
    SMIME_HAS_TRAILING_BLANK = 1 << 6,
    SMIME_HAS_TEXT = 1 << 7, /* anything but blanks and line breaks */

    /* What needs a transfer encoding to pass through every relay unchanged. */
    SMIME_RELAY_UNSAFE =
        SMIME_HAS_8BIT | SMIME_HAS_NUL | SMIME_HAS_BARE_CR | SMIME_HAS_LONG_LINE | SMIME_HAS_FROM_LINE,
};

typedef struct {
    unsigned found;
    uint64_t high_bytes; /* how many are above 127 */
} SmimeByteScan;

MUST_USE bool smime_byte_scan(const Blob *bytes, SmimeByteScan *result, GError **error);
/* The SMIME_HAS_* flags for text in memory. */
unsigned smime_byte_scan_text(const char *text);

/* Writes the bytes, with CRLF in place of every bare LF. A read error becomes the sink's error. */
void smime_write_crlf(const Blob *bytes, Sink *out);
