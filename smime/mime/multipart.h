/* Cuts a multipart body at its delimiters (RFC 2046 5.1.1), without copying or changing a byte. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

typedef enum {
    SMIME_DELIMITER_NONE, /* the body ended */
    SMIME_DELIMITER_PART,
    SMIME_DELIMITER_CLOSE,
} SmimeDelimiter;

typedef struct {
    Blob *body;
    BlobCursor cursor;
    char *needle; /* LF "--" boundary */
    uint64_t start;
    bool lookalike; /* a line has started like a delimiter, but continued with other text */

    /* The result of smime_multipart_next(). */
    Blob *piece; /* the preamble the first time, and then a part */
    SmimeDelimiter delimiter;
    bool break_before, padded, break_after;
} SmimeMultipart;

/* The boundary of a multipart type. NULL for another type, and if the boundary is missing or does not fit on
 * one line. */
const char *smime_multipart_boundary(GMimeContentType *type);

/* Borrows `body`. */
SmimeMultipart *smime_multipart_new(Blob *body, const char *boundary);
void smime_multipart_free(SmimeMultipart *parts);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeMultipart, smime_multipart_free)

/* Reads the next piece and the delimiter line after it. */
MUST_USE bool smime_multipart_next(SmimeMultipart *parts, GError **error);
/* What has not been read: after the close delimiter, the epilogue. */
Blob *smime_multipart_rest(const SmimeMultipart *parts);
/* Whether the body has a delimiter after a bare CR. Only some programs read a bare CR as a line break. */
MUST_USE bool smime_multipart_has_cr_delimiter(const SmimeMultipart *parts, bool *has, GError **error);

/* The type of a part, which in a multipart/digest is message/rfc822 by default (RFC 2046 5.1.5). */
GMimeContentType *smime_part_type(const SmimeEntity *part, bool in_digest);

/* Counts the parts of a message, and checks their number and depth against the limits. The message itself is
 * at depth 0 and is not counted. */
typedef struct {
    const Limits *limits;
    unsigned parts;
} SmimePartCounter;

MUST_USE bool smime_count_part(SmimePartCounter *counter, unsigned depth, GError **error);
