/* Writes the text of a field such as Subject, with encoded words (RFC 2047) where they are needed. */
#pragma once

#include <stddef.h>

/* A folded field value in ASCII that every program reads as `text`, with two exceptions: control characters
 * become blanks, and "=?" becomes "= ?". `used` is the length of the field's name with its colon. */
char *smime_words_write(const char *text, size_t used);
/* The same for `text` and a blank, followed by `value` as it is. */
char *smime_words_prefix(const char *text, const char *value, size_t used);
/* Puts all of the text into encoded words, and folds the line between the words. */
char *smime_words_encode(const char *text, size_t used);
