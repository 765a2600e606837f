#include "smime/subject/glyph.h"

#include <string.h>

/* Each row has letters that look alike in upper or lower case. A letter can be in several rows: Greek nu
 * looks like v or N. Accented, full-width and mathematical forms are not listed, because they decompose into
 * plain letters. */
static const char *const shapes[] = {
    "aаαɑᴀ@4", "bвьъβƅʙƀ",   "cсςϲᴄ¢",
    "dԁđðɗᴅ",  "eеєҽεɛᴇ℮€3", "fғϝƒꜰſ",
    "gԍɡɢǥ9",  "hнһηħʜ",     "ilіӏιıłɩɪʟǀ1|¦│∣!¡ɭ",
    "jјϳȷᴊ",   "kкκĸᴋ",      "mмμϻᴍ",
    "nпηνπŋɴ", "oоοσøᴏ0",    "pрρϱþᴘ",
    "qԛ",      "rгγʀɼɾ",     "sѕꜱ$5",
    "tтτŧƫᴛ",  "uυμцʋᴜ",     "vѵνᴠ∨",
    "wԝѡωшɯᴡ", "xхχ×",       "yуүγυɣʏ¥",
    "zζƶᴢ",    "бδ6",        "зɜ3",
    "лλʌ",     "фφɸ",        "иᴎu",
    "дδ",
};
G_STATIC_ASSERT(G_N_ELEMENTS(shapes) <= 32);

static void *index_shapes(G_GNUC_UNUSED void *data)
{
    GHashTable *index = g_hash_table_new(NULL, NULL);

    for (unsigned row = 0; row < G_N_ELEMENTS(shapes); row++) {
        for (const char *at = shapes[row]; *at; at = g_utf8_next_char(at)) {
            void *key = GUINT_TO_POINTER(g_utf8_get_char(at));
            unsigned rows = GPOINTER_TO_UINT(g_hash_table_lookup(index, key)) | 1U << row;

            g_hash_table_insert(index, key, GUINT_TO_POINTER(rows));
        }
    }
    return index;
}

static uint32_t shapes_of(gunichar c)
{
    static GOnce once = G_ONCE_INIT;

    return GPOINTER_TO_UINT(
        g_hash_table_lookup(g_once(&once, index_shapes, NULL), GUINT_TO_POINTER(g_unichar_tolower(c))));
}

static bool is_among(gunichar c, const char *set)
{
    return c && (c < 0x80 ? strchr(set, (int)c) : g_utf8_strchr(set, -1, c));
}

/* Maps white-on-black letters and regional indicators to a to z. Unicode has no decomposition for them. */
static gunichar without_frame(gunichar c)
{
    static const gunichar alphabets[] = {0x1f150, 0x1f170, 0x1f1e6};

    for (size_t i = 0; i < G_N_ELEMENTS(alphabets); i++)
        if (c >= alphabets[i] && c < alphabets[i] + 26)
            return 'a' + c - alphabets[i];
    return c;
}

static bool is_ignored(gunichar c, GUnicodeType type)
{
    bool is_filler = c == 0x115f || c == 0x1160 || c == 0x2800; /* blanks of Hangul and Braille */

    return is_filler || g_unichar_isspace(c) || g_unichar_ismark(c) || type == G_UNICODE_CONTROL
        || type == G_UNICODE_FORMAT || is_among(c, "‚„⹂");
}

/* Quotation marks do not count as brackets, because ordinary subjects have quotations. */
static bool classify(gunichar c, SmimeGlyph *glyph)
{
    GUnicodeType type = g_unichar_type(c);
    bool is_bar = is_among(c, "|¦│┃║∣∥‖ǀǁ⎢⎥⎜⎟");

    if (is_ignored(c, type))
        return false;
    *glyph = (SmimeGlyph){
        .folded = c,
        .shapes = shapes_of(c),
        .opens = is_bar || type == G_UNICODE_OPEN_PUNCTUATION || is_among(c, "<‹˂ᐸ≪⎡⎣⎛⎝⎧⎨⎩⌜⌞⊏⸂⸄"),
        .closes = is_bar || type == G_UNICODE_CLOSE_PUNCTUATION || is_among(c, ">›˃ᐳ≫⎤⎦⎞⎠⎫⎬⎭⌝⌟⊐⸃⸅"),
    };
    bool is_bracket = glyph->opens || glyph->closes;
    glyph->is_letter = !is_bracket && g_unichar_isalnum(c) && type != G_UNICODE_MODIFIER_LETTER;
    return c >= 0x80 || is_bracket || glyph->shapes || glyph->is_letter;
}

unsigned smime_glyphs_of(gunichar c, SmimeGlyph out[SMIME_GLYPHS_MAX])
{
    gunichar parts[G_UNICHAR_MAX_DECOMPOSITION_LENGTH];
    unsigned count = 0;

    if (c < 0x80)
        return classify(g_ascii_tolower(c), out);
    size_t size = g_unichar_fully_decompose(without_frame(c), true, parts, G_N_ELEMENTS(parts));
    for (size_t i = 0; i < MIN(size, G_N_ELEMENTS(parts)); i++) {
        char text[6];

        if (is_ignored(parts[i], g_unichar_type(parts[i]))) /* one mark would fold into a letter */
            continue;
        g_autofree char *folded = g_utf8_casefold(text, g_unichar_to_utf8(parts[i], text));
        for (const char *at = folded; *at; at = g_utf8_next_char(at))
            count += classify(g_utf8_get_char(at), &out[count]);
    }
    if (count == 1)
        out->shapes |= shapes_of(c); /* the long s decomposes to s, and looks like f */
    return count;
}

bool smime_glyph_resembles(const SmimeGlyph *a, const SmimeGlyph *b)
{
    return a->folded == b->folded || a->shapes & b->shapes;
}

bool smime_glyph_is_foreign(const SmimeGlyph *glyph, const SmimeGlyph *letter)
{
    if (glyph->folded < 0x80)
        return letter->folded >= 0x80 && glyph->is_letter
            && g_unichar_get_script(letter->folded) != G_UNICODE_SCRIPT_LATIN;
    return letter->folded < 0x80
        || g_unichar_get_script(glyph->folded) != g_unichar_get_script(letter->folded);
}
