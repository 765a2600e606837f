/* Reads the text of a field such as Subject, with its encoded words (RFC 2047). A "reading" is one way to
 * decode the field. "Raw bytes" are those outside encoded words. */
#pragma once

#include "base/text.h"
#include "smime/mime/entity.h"

/* The most likely reading, in valid UTF-8 and with U+FFFD for what cannot be decoded. */
char *smime_words_decode(const char *value);

/* The same for a parameter of a Content-Type or Content-Disposition value, or NULL.
 * File names often have encoded words, though RFC 2047 5 forbids it. */
char *smime_words_parameter(const char *value, const char *name);

/* The texts that different mail programs show for a field of `message`, each in valid UTF-8. They differ if
 * the field breaks the rules. The first is the most likely, and has U+FFFD for what cannot be decoded.
 * `complete` may be NULL; *complete is false if the field has more charsets than SMIME_LABELS_MAX. */
GStrv smime_words_readings(const char *value, const SmimeEntity *message, bool *complete);

/* Returns the charsets that the message names, NULL-terminated. It is called only if the field may have raw
 * bytes in such a charset. */
typedef const char *const *SmimeNamedCharsets(void *context);
/* Adds to `out` what the author may have meant. Unlike smime_words_readings(), this does not follow programs'
 * mistakes, so a field that keeps the rules has one likely meaning. Each attempt to decode subtracts the
 * field's size from *room; if *room is too small, the result is marked as incomplete. `named` may be NULL. */
void smime_words_meanings(const char *value, SmimeNamedCharsets *named, void *context, size_t *room,
                          TextReadings *out);
/* The type's charset, if raw bytes in a field may be in that charset. NULL for ASCII, UTF-8, UTF-16 and
 * UTF-32. */
const char *smime_words_legacy_charset(GMimeContentType *type);
