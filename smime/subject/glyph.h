/* What a reader sees of a character, as far as it can help to imitate a text in brackets. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    gunichar folded; /* without case, accents or style */
    uint32_t shapes; /* a bit for each group of look-alike letters that it belongs to */
    bool is_letter;  /* or a digit. Anything else may stand for a letter, or be read over */
    bool opens, closes;
} SmimeGlyph;

enum {
    SMIME_GLYPHS_MAX = 3 * G_UNICHAR_MAX_DECOMPOSITION_LENGTH /* case folding makes up to three of one */
};

/* Returns their number: none for blanks, marks, plain punctuation and whatever is invisible. */
unsigned smime_glyphs_of(gunichar c, SmimeGlyph out[SMIME_GLYPHS_MAX]);
bool smime_glyph_resembles(const SmimeGlyph *a, const SmimeGlyph *b);
/* Whether it is of another alphabet than `letter`, and so may be a look-alike that we do not know. */
bool smime_glyph_is_foreign(const SmimeGlyph *glyph, const SmimeGlyph *letter);
