/* Reading an entity's header, with what the walkers in this folder need to know of its bytes. */
#pragma once

#include "smime/mime/entity.h"

/* Fixed caps on one header, which is held in memory. MTAs stop well short of them. */
enum {
    SMIME_HEADER_SIZE_MAX = 1 << 20,
    SMIME_HEADER_FIELDS_MAX = 10000,
    SMIME_HEADER_TYPE_MAX = 32 << 10, /* GMime needs many times this for the parameters */
    SMIME_HEADER_REPEATS_MAX = 64     /* of a field that may appear once */
};

typedef struct {
    uint64_t size;      /* up to the body, the empty line included */
    bool malformed;     /* a blank before a colon, or no empty line before a body: relays mend these */
    bool no_empty_line; /* the second of these: a line that is no field has ended the header */
} SmimeHeaderShape;

/* Reads an entity whose lines end in CRLF or LF. As in an MTA, the first line that is not a field starts the
 * body. A NUL in a field is ERROR_MALFORMED. */
SmimeEntity *smime_entity_parse(Blob *bytes, GError **error);
/* The same, and describes the header in *shape. */
SmimeEntity *smime_header_read(Blob *bytes, SmimeHeaderShape *shape, GError **error);

/* Checks the caps on the type, disposition and transfer encoding, which a header from the MTA has not met
 * yet. */
MUST_USE bool smime_header_check_content_limits(const SmimeEntity *entity, GError **error);
/* Whether a field holds a bare CR, behind which some readers see a further field. */
bool smime_header_has_bare_cr(const SmimeEntity *entity);
