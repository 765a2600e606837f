/* Helpers for text: reading text files in any encoding, escaping untrusted text for output, matching
 * patterns, and converting dates, durations and hex. */
#pragma once

#include "base/error.h"

/* Reads a whole file or pipe of at most 64 MiB. The result is wiped when freed. A NUL follows it, and is not
 * counted in its size. */
GBytes *text_read_file(const char *path, GError **error);

/* Removes a byte-order mark, and converts UTF-16 (with or without the mark) and UTF-32 (with the mark) to
 * UTF-8. Other text is not changed. The result is NUL-terminated and wiped when freed. A NUL inside the text
 * is an error. */
GBytes *text_decode(GBytes *raw, GError **error);

/* Makes one line of valid UTF-8 for a log or a terminal. Control characters, line breaks and invalid bytes
 * become \xHH. */
char *text_printable(const char *text);
/* The same in ASCII, for SMTP replies and header fields. */
char *text_ascii(const char *text);
/* Shortens the text to at most `max` bytes; `max` must be 5 or more. It replaces the middle with [...],
 * because the end of an error message has the cause. */
char *text_shorten(const char *text, size_t max);
/* Replaces every kind of white space, quotation mark and dash with its ASCII form. The result is valid
 * UTF-8. */
char *text_plain_punctuation(const char *text);

/* A copy that is never freed, and is the same pointer for equal texts. NULL gives NULL. g_intern_string()
 * does the same, but it leaks its whole index after every 2,048 texts. */
const char *text_intern(const char *text);

/* Whether `text` matches a pattern with * and ?, in any letter case. */
bool text_matches(const char *glob, const char *text);
/* The same in two steps, which is faster when one text is compared with many patterns. The pattern and the
 * text must be folded with the same function. */
char *text_fold(const char *text);
bool text_matches_folded(const char *glob, const char *text);
/* Like text_fold(), but it also removes differences that a reader does not notice: the width and style of
 * letters, invisible characters, repeated spaces, and the difference between the Turkish dotted and dotless
 * i. */
char *text_fold_loosely(const char *text);
/* Like g_utf8_normalize(), but in linear time; GLib's function takes quadratic time. `text` must be valid
 * UTF-8. */
char *text_normalize(const char *text, GNormalizeMode mode);

/* The possible readings (decodings) of a header field that is damaged or ambiguous. The same string may occur
 * more than once. */
typedef struct {
    GPtrArray *likely;  /* if these are all equal, the meaning is certain */
    GPtrArray *guessed; /* less likely readings, for example if the charset label is wrong */
    bool incomplete;    /* there may be other readings that are not listed */
} TextReadings;

TextReadings *text_readings_new(void);
/* Adds a reading, and takes ownership of `text`. Does nothing if `text` is NULL. */
void text_readings_take(TextReadings *readings, char *text, bool likely);
void text_readings_free(TextReadings *readings);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(TextReadings, text_readings_free)

/* A Unix time as 2026-03-01. */
char *text_date(int64_t time);
/* The same as 2026-03-01T12:00:00Z. */
char *text_time(int64_t time);
/* Parses a duration of at most ten years, such as 30s, 15m, 4h or 2d. Zero needs no unit. */
MUST_USE bool text_duration(const char *text, int64_t *seconds, GError **error);
/* A number of seconds for a message, such as "3 days" or "90 minutes". */
char *text_duration_words(int64_t seconds);
/* Upper-case hex. */
char *text_hex(const uint8_t *data, size_t size);
/* Parses pairs of hex digits. They may start with 0x, and may have spaces or colons between them. Returns
 * NULL if the text is anything else, or has no digits. The result is wiped when freed. */
GBytes *text_unhex(const char *text);

/* A regular expression that matches bytes, not UTF-8. Its $ matches only at the very end, not before a final
 * newline. Declare it static: it is compiled once, at its first use. */
typedef struct {
    const char *source;
    GRegex *compiled;
} TextPattern;

bool text_has_pattern(const char *text, TextPattern *pattern);
