/* The value of a header field as text: unfolding, comparing, and finding its parameters (RFC 2045 5.1). */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* Fixed limits on the parameters in one header, for all the fields of one name together. */
enum {
    SMIME_PARAMETERS_MAX = 256,
    SMIME_OPEN_COMMENTS_MAX = 8 /* comments that are still open at a semicolon */
};

/* The value without line breaks, and without white space at its start and end. */
char *smime_value_unfold(const char *value);
/* Whether two values are the same if white space is ignored. */
bool smime_values_equal(const char *a, const char *b);

/* Unfolds a Content-Type or Content-Disposition value, and cuts it at each semicolon outside quotes and
 * comments. The pieces are not decoded. The first piece is the type. */
GStrv smime_value_split(const char *value);
/* The parameter's name in such a piece, in lower case and without its RFC 2231 suffix. */
char *smime_value_parameter_name(const char *piece);

/* Start with {0}. */
typedef struct {
    unsigned parameters, open_comments;
} SmimeParameterCount;

/* Adds the value's parameters to *count. Returns the semicolon at which a limit is exceeded, or else the end
 * of the value. */
const char *smime_value_count_parameters(const char *value, SmimeParameterCount *count);
/* Prepares a type or disposition for GMime's parser: unfolds it, and drops the parameters over the limits. */
char *smime_value_within_limits(const char *value);
