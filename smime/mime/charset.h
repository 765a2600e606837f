/* Text in the charsets of mail, converted to UTF-8. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define SMIME_REPLACEMENT "\uFFFD"

enum {
    SMIME_LABEL_SIZE = 64,    /* with the NUL */
    SMIME_LABELS_MAX = 32,    /* of one SmimeCharsets */
    SMIME_COMMON_GUESSES = 11 /* the first of smime_charset_guesses */
};

/* What unlabelled text may be in; NULL-terminated. */
extern const char *const smime_charset_guesses[];

/* The charsets that one field has used so far. Start with {0}. */
typedef struct {
    /* An idle converter for each, or NULL. Without it, glibc would load and unload the charset's module for
     * every word. */
    GHashTable *idle;
    unsigned labels;
    bool too_many; /* further labels were taken for unknown */
} SmimeCharsets;

void smime_charsets_clear(SmimeCharsets *charsets);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SmimeCharsets, smime_charsets_clear)

/* Drops NULs, and writes U+FFFD for each byte that does not fit. False if the charset is unknown. */
bool smime_charset_append(SmimeCharsets *charsets, const char *label, const char *bytes, size_t size,
                          GString *out);
/* Whether the label says that the sender did not know the charset either (RFC 1428). */
bool smime_charset_is_unspecified(const char *label);
