/* Converts text from the charsets used in mail to UTF-8. A "label" is the name of a charset as the sender
 * wrote it. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define SMIME_REPLACEMENT "\uFFFD"

enum {
    SMIME_LABEL_SIZE = 64,    /* with the NUL */
    SMIME_LABELS_MAX = 32,    /* different labels in one SmimeCharsets */
    SMIME_COMMON_GUESSES = 11 /* how many of smime_charset_guesses, from the start, are common */
};

/* The charsets to try for text without a label; NULL-terminated. */
extern const char *const smime_charset_guesses[];

/* The charsets that one field has used so far. Start with {0}. */
typedef struct {
    /* For each charset, a converter that stays open and unused, or NULL. Without it, glibc would load and
     * unload the charset's module for every word. */
    GHashTable *idle;
    unsigned labels;
    bool too_many; /* the labels over SMIME_LABELS_MAX were treated as unknown */
} SmimeCharsets;

void smime_charsets_clear(SmimeCharsets *charsets);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SmimeCharsets, smime_charsets_clear)

/* Appends the bytes to `out` as UTF-8. Drops NULs, and writes U+FFFD for each byte that is not valid in the
 * charset. False if the charset is unknown. */
bool smime_charset_append(SmimeCharsets *charsets, const char *label, const char *bytes, size_t size,
                          GString *out);
/* Whether the label says that the sender did not know the charset (RFC 1428). */
bool smime_charset_is_unspecified(const char *label);
