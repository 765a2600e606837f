/* Reading an entity's header, with what the walkers in this folder need to know of its bytes. */
#pragma once

#include "smime/mime/entity.h"

/* Fixed caps on one header, which is held in memory. MTAs stop well short of them. */
enum {
    SMIME_HEADER_SIZE_MAX = 1 << 20,
    SMIME_HEADER_FIELDS_MAX = 10000,
    SMIME_HEADER_TYPE_MAX = 32 << 10, /* GMime needs many times this for the parameters */
    SMIME_HEADER_REPEATS_MAX = 64,    /* of a field that may appear once */
    SMIME_HEADER_PARAMETERS_MAX = 256,
    SMIME_HEADER_OPEN_COMMENTS_MAX = 8 /* among the parameters */
};

typedef struct {
    uint64_t size; /* up to the body, the empty line included */
    bool untidy;   /* a blank before a colon, or no empty line before a body: relays mend these */
    bool runs_on;  /* the second of these: a line that is no field has ended the header */
} SmimeHeaderShape;

/* As smime_entity_parse(). A NUL in a field is ERROR_MALFORMED. */
SmimeEntity *smime_header_read(Blob *bytes, SmimeHeaderShape *shape, GError **error);

/* Checks the caps on the type, disposition and transfer encoding, which a header from the MTA has not met
 * yet. */
MUST_USE bool smime_header_check_content_fields(const SmimeEntity *entity, GError **error);
/* A type or disposition for GMime to parse: unfolded, and without the parameters that are past those caps. */
char *smime_header_within_limits(const char *value);

/* Without line breaks and outer blanks. */
char *smime_header_unfold(const char *value);
/* Whether two field values differ in white space at most. */
bool smime_header_values_equal(const char *a, const char *b);
/* Whether a field holds a bare CR, behind which some readers see a further field. */
bool smime_header_has_bare_cr(const SmimeEntity *entity);

/* A Content-Type or Content-Disposition value, unfolded and cut at each semicolon outside quotes and
 * comments. The pieces are as written; the first is the type. */
GStrv smime_header_split(const char *value);
/* The name in such a piece, in lower case and without its RFC 2231 suffix. */
char *smime_header_parameter_name(const char *piece);
