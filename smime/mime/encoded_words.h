/* The text of a field such as Subject, with its encoded words (RFC 2047). */
#pragma once

#include "base/text.h"
#include "smime/mime/entity.h"

/* The likeliest reading, in valid UTF-8 and with U+FFFD for what cannot be decoded. */
char *smime_words_decode(const char *value);

/* The same for a parameter of a Content-Type or Content-Disposition value, or NULL.
 * File names often have encoded words, though RFC 2047 5 forbids it. */
char *smime_words_parameter(const char *value, const char *name);

/* What one mail program or another shows for a field of `message`, each in valid UTF-8. They differ where the
 * field breaks the rules. The first is the likeliest, and has U+FFFD for what cannot be decoded. *complete,
 * unless NULL, is false if the field has more charsets than are read. */
GStrv smime_words_readings(const char *value, const SmimeEntity *message, bool *complete);

/* The charsets that the message names, NULL-terminated. It is asked only if the field has raw bytes. */
typedef const char *const *SmimeNamedCharsets(void *context);
/* Adds what the author may have meant. Unlike the readings above, which include programs' mistakes, a field
 * that keeps the rules has one likely meaning. Each try uses up the field's size of *room; without enough,
 * the result is incomplete. `named` may be NULL. */
void smime_words_meanings(const char *value, SmimeNamedCharsets *named, void *context, size_t *room,
                          TextReadings *out);
/* The type's charset, if raw bytes in a field may be in it; NULL for ASCII, UTF-8 and wider forms. */
const char *smime_words_legacy_charset(GMimeContentType *type);
