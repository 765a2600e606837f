/* Describes how a character looks to a reader, as far as that is needed to find imitations of a subject tag
 * in brackets. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    gunichar folded; /* without case, accents or style */
    uint32_t shapes; /* a bit for each group of look-alike letters that it belongs to */
    bool is_letter;  /* or a digit. Any other glyph may imitate a letter, or be skipped by the reader */
    bool opens, closes;
} SmimeGlyph;

enum {
    SMIME_GLYPHS_MAX = 3 * G_UNICHAR_MAX_DECOMPOSITION_LENGTH /* case folding can turn one into three */
};

/* Returns the number of glyphs. It is 0 for blanks, combining marks, plain punctuation and invisible
 * characters. */
unsigned smime_glyphs_of(gunichar c, SmimeGlyph out[SMIME_GLYPHS_MAX]);
bool smime_glyph_resembles(const SmimeGlyph *a, const SmimeGlyph *b);
/* Whether `glyph` is from another alphabet than `letter`, and so may be a look-alike that we do not know. */
bool smime_glyph_is_foreign(const SmimeGlyph *glyph, const SmimeGlyph *letter);
