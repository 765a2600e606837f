/* Parses the header of an entity, and checks it against fixed limits. */
#pragma once

#include "smime/mime/entity.h"

/* Fixed limits on one header, which is held in memory. The limits of MTAs are much lower. */
enum {
    SMIME_HEADER_SIZE_MAX = 1 << 20,
    SMIME_HEADER_FIELDS_MAX = 10000,
    SMIME_HEADER_TYPE_MAX = 32 << 10, /* of a Content-Type; GMime needs many times this size to parse it */
    SMIME_HEADER_REPEATS_MAX = 64     /* repetitions of a field that may appear only once */
};

typedef struct {
    uint64_t size;      /* up to the body, the empty line included */
    bool malformed;     /* a blank before a colon, or no empty line before a body; relays repair both */
    bool no_empty_line; /* a line that is not a field has ended the header */
} SmimeHeaderShape;

/* Reads an entity whose lines end in CRLF or LF. As in an MTA, the first line that is not a field starts the
 * body. A NUL in a field is ERROR_MALFORMED. */
SmimeEntity *smime_entity_parse(Blob *bytes, GError **error);
/* The same, and describes the header in *shape. */
SmimeEntity *smime_header_read(Blob *bytes, SmimeHeaderShape *shape, GError **error);

/* Checks the limits on Content-Type, Content-Disposition and Content-Transfer-Encoding. The functions above
 * do this themselves; a header that comes from the MTA has not been checked yet. */
MUST_USE bool smime_header_check_content_limits(const SmimeEntity *entity, GError **error);
/* Whether a field contains a bare CR. Some programs read the text after it as another field. */
bool smime_header_has_bare_cr(const SmimeEntity *entity);
