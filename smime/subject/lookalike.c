#include "smime/subject/lookalike.h"

#include "smime/subject/glyph.h"

#include <string.h>

enum {
    GUESSED_SHARE = 3, /* one letter in three may be from another alphabet */
    SYMBOLS_IN_A_ROW = 3,
    NO_MATCH = G_MAXUINT16,
};

struct SmimeLookalikes {
    GPtrArray *tags; /* of arrays of SmimeGlyph: the letters alone */
};

/* A glyph of the text that is kept so far. */
typedef struct {
    SmimeGlyph glyph;
    size_t offset; /* of its character */
} Seen;

static GArray *glyphs_of(const char *text, bool letters_only)
{
    GArray *all = g_array_new(false, false, sizeof(SmimeGlyph));

    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        SmimeGlyph glyphs[SMIME_GLYPHS_MAX];

        for (unsigned i = 0, count = smime_glyphs_of(g_utf8_get_char(at), glyphs); i < count; i++)
            g_array_append_vals(all, &glyphs[i], glyphs[i].is_letter || !letters_only);
    }
    return all;
}

SmimeLookalikes *smime_lookalikes_new(const char *const *tags)
{
    SmimeLookalikes *self = g_new(SmimeLookalikes, 1);

    self->tags = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
    for (; *tags; tags++) {
        g_autoptr(GArray) letters = glyphs_of(*tags, true);

        if (letters->len > 0)
            g_ptr_array_add(self->tags, g_steal_pointer(&letters));
    }
    return self;
}

void smime_lookalikes_free(SmimeLookalikes *lookalikes)
{
    g_ptr_array_unref(lookalikes->tags);
    g_free(lookalikes);
}

/* Takes one step backwards through the text. guesses[n] is the smallest number of glyphs from another
 * alphabet that is needed to match the tag's last n letters. There is no match for n >= *reach. A glyph
 * either matches the next letter or is skipped. */
static void advance(const GArray *tag, const SmimeGlyph *glyph, unsigned *guesses, unsigned *reach)
{
    unsigned top = MIN(*reach, tag->len);

    if (top == *reach)
        guesses[top] = NO_MATCH;
    for (unsigned n = *reach; n-- > 0;) {
        const SmimeGlyph *letter = &g_array_index(tag, SmimeGlyph, tag->len - MIN(n + 1, tag->len));
        unsigned guessed = smime_glyph_is_foreign(glyph, letter) ? guesses[n] + 1 : NO_MATCH;

        if (n < tag->len)
            guesses[n + 1] = MIN(guesses[n + 1], smime_glyph_resembles(glyph, letter) ? guesses[n] : guessed);
        if (glyph->is_letter)
            guesses[n] = guessed;
    }
    for (*reach = top + 1; *reach > 0 && guesses[*reach - 1] > tag->len / GUESSED_SHARE;)
        --*reach;
}

/* If a closing bracket at this point would complete a look-alike, returns its opening bracket. Otherwise
 * NULL. */
static const Seen *find_start(const GArray *tag, const GArray *seen)
{
    unsigned *guesses = g_newa(unsigned, tag->len + 1);
    unsigned window = MIN(seen->len, (SYMBOLS_IN_A_ROW + 2) * (tag->len + 1)), reach = 1;

    guesses[0] = 0;
    for (unsigned back = 1; back <= window && reach > 0; back++) {
        const Seen *one = &g_array_index(seen, Seen, seen->len - back);

        if (one->glyph.opens && reach > tag->len)
            return one;
        advance(tag, &one->glyph, guesses, &reach);
    }
    return NULL;
}

static bool is_symbol(const SmimeGlyph *glyph)
{
    return !glyph->is_letter && !glyph->opens && !glyph->closes;
}

/* Keeps only a few symbols in a row. Some symbols are invisible, and many of them could push a tag's start
 * out of the window that find_start() searches. */
static void remember(GArray *seen, const Seen *next)
{
    bool surplus = is_symbol(&next->glyph) && seen->len >= SYMBOLS_IN_A_ROW;

    for (unsigned back = 1; surplus && back <= SYMBOLS_IN_A_ROW; back++)
        surplus = is_symbol(&g_array_index(seen, Seen, seen->len - back).glyph);
    g_array_append_vals(seen, next, !surplus);
}

/* Removes the shortest look-alike that a closing bracket completes, from both `seen` and `kept`. */
static bool cut_off(const SmimeLookalikes *self, GArray *seen, GString *kept)
{
    const Seen *nearest = NULL;

    for (unsigned i = 0; i < self->tags->len; i++) {
        const Seen *start = find_start(self->tags->pdata[i], seen);

        if (start && (!nearest || start > nearest))
            nearest = start;
    }
    if (!nearest)
        return false;
    g_string_truncate(kept, nearest->offset);
    while (seen->len > 0 && g_array_index(seen, Seen, seen->len - 1).offset >= kept->len)
        g_array_set_size(seen, seen->len - 1);
    return true;
}

/* Returns false if the character has ended a look-alike, and was removed with it. */
static bool keep(const SmimeLookalikes *self, gunichar c, GArray *seen, GString *kept)
{
    SmimeGlyph glyphs[SMIME_GLYPHS_MAX];

    for (unsigned i = 0, count = smime_glyphs_of(c, glyphs); i < count; i++) {
        if (glyphs[i].closes && cut_off(self, seen, kept))
            return false;
        remember(seen, &(Seen){glyphs[i], kept->len});
    }
    g_string_append_unichar(kept, c);
    return true;
}

static unsigned count_like(const GArray *glyphs, const SmimeGlyph *letter)
{
    unsigned count = 0;

    for (unsigned i = 0; i < glyphs->len; i++)
        count += smime_glyph_resembles(&g_array_index(glyphs, SmimeGlyph, i), letter);
    return count;
}

static bool has_letters_for(const GArray *tag, const GArray *glyphs, unsigned may_be_missing)
{
    unsigned missing = 0;

    for (unsigned i = 0; i < tag->len; i++) {
        const SmimeGlyph *letter = &g_array_index(tag, SmimeGlyph, i);
        unsigned needed = 0;

        for (unsigned k = 0; k <= i; k++)
            needed += g_array_index(tag, SmimeGlyph, k).folded == letter->folded;
        missing += count_like(glyphs, letter) < needed;
    }
    return missing <= may_be_missing;
}

/* With these control characters, Unicode's bidirectional algorithm (UAX 9) can show the letters in any
 * order. */
static bool might_be_rearranged(const SmimeLookalikes *self, const char *text)
{
    bool overridden = g_utf8_strchr(text, -1, 0x202d) || g_utf8_strchr(text, -1, 0x202e);

    if (!overridden && !g_utf8_strchr(text, -1, 0x202b) && !g_utf8_strchr(text, -1, 0x2067)
        && !g_utf8_strchr(text, -1, 0x200f) && !g_utf8_strchr(text, -1, 0x61c))
        return false;

    g_autoptr(GArray) glyphs = glyphs_of(text, false);
    unsigned brackets = 0;
    for (unsigned i = 0; i < glyphs->len; i++)
        brackets += g_array_index(glyphs, SmimeGlyph, i).opens || g_array_index(glyphs, SmimeGlyph, i).closes;
    for (unsigned i = 0; brackets >= 2 && i < self->tags->len; i++) {
        const GArray *tag = self->tags->pdata[i];

        if (has_letters_for(tag, glyphs, overridden ? tag->len / GUESSED_SHARE : 0))
            return true;
    }
    return false;
}

static bool controls_direction(gunichar c)
{
    return c == 0x61c || c == 0x200e || c == 0x200f || (c >= 0x202a && c <= 0x202e)
        || (c >= 0x2066 && c <= 0x2069);
}

char *smime_lookalikes_remove(const SmimeLookalikes *lookalikes, const char *text)
{
    g_autoptr(GArray) seen = g_array_new(false, false, sizeof(Seen));
    g_autoptr(GString) kept = g_string_new(NULL);
    bool drop_direction_controls = might_be_rearranged(lookalikes, text), after_cut = false;

    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);
        bool spare_blank = after_cut && c == ' ' && (kept->len == 0 || kept->str[kept->len - 1] == ' ');

        if (!spare_blank && !(drop_direction_controls && controls_direction(c)))
            after_cut = !keep(lookalikes, c, seen, kept);
    }
    return kept->len == strlen(text) ? NULL : g_strdup(kept->str);
}
