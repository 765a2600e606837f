/* The text of a field such as Subject, with its encoded words (RFC 2047). */
#pragma once

#include "smime/entity.h"

/* What one mail program or another shows for a field of `message`, each in valid UTF-8. They differ where the
 * field breaks the rules. The first is the likeliest, and has U+FFFD for what cannot be decoded. *complete,
 * unless NULL, is false if the field has more charsets than are read. */
GStrv smime_words_readings(const char *value, const SmimeEntity *message, bool *complete);

/* A folded field value in ASCII that every program reads as `text`, but for controls, which become blanks,
 * and "=?", which gets one inside. `used` is the length of the name with its colon. */
char *smime_words_write(const char *text, size_t used);
/* The same for `text` and a blank, followed by `value` as it is. */
char *smime_words_prefix(const char *text, const char *value, size_t used);
