/* Checks for patterns that can be any text: those for a subject and for other header fields. In such a
 * pattern, something that looks like a list or a comment could also be part of the text. Private to config/.
 */
#pragma once

#include "base/error.h"

/* Explains why a pattern without quotes is probably not what its writer meant. NULL if it looks right. */
const char *config_pattern_ambiguity(const char *text);
/* Fails if the comment after a pattern without quotes may be part of that pattern. */
MUST_USE bool config_pattern_check_comment(const char *comment, GError **error);
