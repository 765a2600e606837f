/* Text that comes from people and from strangers: reading it as it was saved, and repeating it safely. */
#pragma once

#include "base/error.h"

/* A whole file of at most 64 MiB, followed by an uncounted NUL and wiped when freed. Pipes work too. */
GBytes *text_read_file(const char *path, GError **error);

/* Drops a byte-order mark and converts UTF-16 (marked or not) and marked UTF-32 to UTF-8. Other bytes stay as
 * they are. The result is NUL-terminated and wiped when freed; a NUL inside the text is an error. */
GBytes *text_decode(GBytes *raw, GError **error);

/* One line of valid UTF-8 for a log or a terminal: controls, line breaks and stray bytes become \xHH. */
char *text_printable(const char *text);
/* The same in ASCII, for SMTP replies and header fields. */
char *text_ascii(const char *text);
/* At most `max` bytes, which must be 5 or more. The middle gives way to [...], as a message ends with its
 * cause. */
char *text_shorten(const char *text, size_t max);
/* Valid UTF-8 with every kind of blank, quotation mark and dash in its ASCII form. */
char *text_plain_punctuation(const char *text);

/* Whether `text` matches a pattern with * and ?, in any letter case. */
bool text_matches(const char *glob, const char *text);
/* The same in two steps, for a text that meets many patterns. Both arguments must be folded alike. */
char *text_fold(const char *text);
bool text_matches_folded(const char *glob, const char *text);
/* Also drops what a reader overlooks: a letter's width and style, invisible characters, repeated blanks, and
 * the dot that tells the Turkish i's apart. */
char *text_fold_loosely(const char *text);
/* As g_utf8_normalize(), whose time grows with the square of the length. `text` is valid UTF-8. */
char *text_normalize(const char *text, GNormalizeMode mode);

/* What a text may say, if that is not certain. The strings may repeat. */
typedef struct {
    GPtrArray *likely;  /* if they agree, there is no doubt */
    GPtrArray *guessed; /* if a label is wrong, say */
    bool incomplete;    /* it may say anything else, too */
} TextReadings;

TextReadings *text_readings_new(void);
/* Takes over `text`, which may be NULL. */
void text_readings_take(TextReadings *readings, char *text, bool likely);
void text_readings_free(TextReadings *readings);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(TextReadings, text_readings_free)

/* A Unix time as 2026-03-01. */
char *text_date(int64_t time);
/* The same as 2026-03-01T12:00:00Z. */
char *text_time(int64_t time);
/* A number with a unit, as 30s, 15m, 4h or 2d, of at most ten years. Zero needs no unit. */
MUST_USE bool text_duration(const char *text, int64_t *seconds, GError **error);
/* Upper-case hex. */
char *text_hex(const uint8_t *data, size_t size);
/* Pairs of hex digits, perhaps after 0x, and with blanks or colons between them; NULL for anything else, or
 * none. The result is wiped when freed. */
GBytes *text_unhex(const char *text);

/* A regular expression on bytes, in which $ is the very end. Make it static: it is compiled at its first use.
 */
typedef struct {
    const char *source;
    GRegex *compiled;
} TextPattern;

bool text_has_pattern(const char *text, TextPattern *pattern);
