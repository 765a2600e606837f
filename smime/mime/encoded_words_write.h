/* Writes the text of a field such as Subject, with encoded words (RFC 2047) where they are needed. */
#pragma once

#include <stddef.h>

/* A folded field value in ASCII that every program reads as `text`, but for controls, which become blanks,
 * and "=?", which gets one inside. `used` is the length of the name with its colon. */
char *smime_words_write(const char *text, size_t used);
/* The same for `text` and a blank, followed by `value` as it is. */
char *smime_words_prefix(const char *text, const char *value, size_t used);
/* All of the text in encoded words, between which it is folded. */
char *smime_words_encode(const char *text, size_t used);
