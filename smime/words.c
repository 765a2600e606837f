#include "smime/words.h"

#include "smime/header.h"

#include <errno.h>
#include <string.h>

#define BLANKS " \t\r\n"
#define WORD_START " =?UTF-8?Q?"
#define WORD_END "?="

enum {
    LINE_SIZE = 76, /* RFC 2047 2 */
    CHARSET_MAX = 64,
    CHARSETS_MAX = 32, /* in one field, with those that we guess */
};

/* An idle converter for each charset met so far, or NULL. Without it, glibc would load and unload the
 * charset's module for every word. */
typedef GHashTable Charsets;

/* The choices that mail programs make differently. */
typedef struct {
    Charsets *met;
    const char *charset; /* of raw bytes, and of words whose own is unknown */
    bool ignores_labels; /* takes all words to be in that charset */
    bool word_by_word;   /* does not mend a character or a base64 group that is split between words */
} Habits;

typedef struct {
    const char *start, *text, *end; /* of the whole, of the encoded text, and of the final "?=" */
    char charset[CHARSET_MAX];
    bool base64;
} Word;

/* Adjacent words of one charset. */
typedef struct {
    GString *bytes;
    char charset[CHARSET_MAX];
    unsigned bits, bit_count;
} Run;

static iconv_t converter_open(const char *charset)
{
    iconv_t converter = g_mime_iconv_open("UTF-8", charset);

    return (intptr_t)converter == -1 ? NULL : converter;
}

static void converter_close(void *converter)
{
    if (converter)
        g_mime_iconv_close(converter);
}

/* A new one each time, as a used one remembers UTF-16's byte order. */
static iconv_t converter_for(const char *charset, Charsets *met)
{
    if (*charset && !g_hash_table_contains(met, charset) && g_hash_table_size(met) < CHARSETS_MAX)
        g_hash_table_insert(met, g_strdup(charset), converter_open(charset));
    return g_hash_table_lookup(met, charset) ? converter_open(charset) : NULL;
}

static void append_converted(GString *out, const char *bytes, size_t size, const char *charset,
                             const Habits *habits)
{
    const char *names[] = {charset, habits->charset, "UTF-8"};
    iconv_t converter = NULL;

    for (size_t i = 0; size > 0 && !converter && i < G_N_ELEMENTS(names); i++)
        converter = converter_for(names[i], habits->met);
    /* The round without input brings out a letter that was waiting for an accent. */
    for (bool flushed = !converter; !flushed;) {
        char buffer[256], *to = buffer;
        size_t room = sizeof buffer;

        flushed = size == 0;
        bool stuck = iconv(converter, flushed ? NULL : (char **)&bytes, &size, &to, &room) == (size_t)-1
            && errno != E2BIG;
        for (const char *at = buffer; at < to; at++)
            g_string_append_len(out, at, *at != '\0');
        if (stuck && size > 0) {
            g_string_append(out, "\uFFFD");
            bytes++;
            size--;
        }
    }
    converter_close(converter);
}

/* As leniently as any program: anywhere, of any length, and with blanks inside. */
static bool find_word(const char *from, Word *word)
{
    for (const char *at = from; (at = strstr(at, "=?")); at++) {
        const char *label = at + 2, *mark = strchr(label, '?');

        if (!mark || !mark[1] || !strchr("bBqQ", mark[1]) || mark[2] != '?')
            continue;
        *word = (Word){at, mark + 3, strstr(mark + 3, WORD_END), .base64 = g_ascii_tolower(mark[1]) == 'b'};
        memcpy(word->charset, label, MIN(strcspn(label, "*?"), CHARSET_MAX - 1));
        return word->end != NULL;
    }
    return false;
}

static void decode_base64(const Word *word, Run *run)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    for (const char *at = word->text; at < word->end; at++) {
        const char *digit = strchr(digits, *at);

        if (*at == '=')
            run->bit_count = 0;
        if (!digit)
            continue;
        run->bits = (run->bits & 0xff) << 6 | (digit - digits);
        run->bit_count += 6;
        if (run->bit_count >= 8) {
            run->bit_count -= 8;
            g_string_append_c(run->bytes, (char)(run->bits >> run->bit_count));
        }
    }
}

static void decode_quoted(const Word *word, Run *run)
{
    for (const char *at = word->text; at < word->end; at++) {
        if (*at == '=' && g_ascii_isxdigit(at[1]) && g_ascii_isxdigit(at[2])) {
            g_string_append_c(run->bytes, g_ascii_xdigit_value(at[1]) << 4 | g_ascii_xdigit_value(at[2]));
            at += 2;
        } else {
            g_string_append_c(run->bytes, *at == '_' ? ' ' : *at);
        }
    }
}

static void end_run(Run *run, const Habits *habits, GString *out)
{
    append_converted(out, run->bytes->str, run->bytes->len, habits->ignores_labels ? "" : run->charset,
                     habits);
    g_string_truncate(run->bytes, 0);
    run->bit_count = 0;
}

static char *decode(const char *text, const Habits *habits)
{
    g_autoptr(GString) out = g_string_new(NULL);
    g_autoptr(GString) bytes = g_string_new(NULL);
    Run run = {bytes};
    const char *at = text;

    for (Word word; find_word(at, &word); at = word.end + strlen(WORD_END)) {
        bool adjacent = at > text && at + strspn(at, BLANKS) == word.start;

        if (!adjacent || habits->word_by_word || g_ascii_strcasecmp(word.charset, run.charset) != 0)
            end_run(&run, habits, out);
        if (!adjacent)
            append_converted(out, at, word.start - at, "", habits);
        memcpy(run.charset, word.charset, CHARSET_MAX);
        (word.base64 ? decode_base64 : decode_quoted)(&word, &run);
    }
    end_run(&run, habits, out);
    append_converted(out, at, strlen(at), "", habits);
    return g_utf8_make_valid(out->str, -1);
}

/* Programs take raw bytes to be in the charset of the body. */
static char *raw_charset(const char *text, const SmimeEntity *message)
{
    if (g_utf8_validate(text, -1, NULL) && !strchr(text, '\033'))
        return g_strdup("UTF-8");

    g_autoptr(GMimeContentType) type = smime_entity_type(message);
    const char *charset = g_mime_content_type_get_parameter(type, "charset");
    bool is_legacy = charset && !strcasestr(charset, "utf") && !strcasestr(charset, "ascii");
    const char *usual = g_utf8_validate(text, -1, NULL) ? "UTF-8" : "windows-1252";
    return g_strndup(is_legacy ? charset : usual, CHARSET_MAX);
}

/* Where the label is missing or wrong, a program guesses, or goes by its user's language. */
static void add_guesses(GPtrArray *readings, const char *text, Charsets *met)
{
    static const char *const charsets[] = {"UTF-8",        "windows-1250", "windows-1251", "windows-1252",
                                           "windows-1253", "KOI8-U",       "GB18030",      "BIG5",
                                           "SHIFT_JIS",    "EUC-KR",       "ISO-2022-JP"};

    for (size_t i = 0; i < G_N_ELEMENTS(charsets); i++) {
        g_ptr_array_add(readings, decode(text, &(Habits){met, charsets[i]}));
        if (strstr(text, "=?"))
            g_ptr_array_add(readings, decode(text, &(Habits){met, charsets[i], .ignores_labels = true}));
    }
}

GStrv smime_words_readings(const char *value, const SmimeEntity *message, bool *complete)
{
    g_autoptr(GHashTable) met = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, converter_close);
    GPtrArray *readings = g_ptr_array_new_null_terminated(8, NULL, true);
    g_autofree char *text = smime_header_unfold(value);
    g_autofree char *charset = raw_charset(text, message);

    g_hash_table_insert(met, g_strdup("UTF-8"), converter_open("UTF-8"));
    char *likeliest = decode(text, &(Habits){met, charset});
    g_ptr_array_add(readings, likeliest);
    g_ptr_array_add(readings, g_utf8_make_valid(text, -1));
    if (strstr(text, "=?")) {
        g_ptr_array_add(readings, smime_header_decode(text));
        g_ptr_array_add(readings, decode(text, &(Habits){met, charset, .word_by_word = true}));
        g_ptr_array_add(readings, decode(text, &(Habits){met, "UTF-8", .ignores_labels = true}));
        g_ptr_array_add(readings, decode(likeliest, &(Habits){met, "UTF-8"}));
    }
    if (!g_utf8_validate(text, -1, NULL) || strstr(likeliest, "\uFFFD") || strchr(likeliest, '\033'))
        add_guesses(readings, text, met);
    if (complete)
        *complete = g_hash_table_size(met) < CHARSETS_MAX;
    return (GStrv)g_ptr_array_free(readings, false);
}

static char *without_surprises(const char *text)
{
    GString *out = g_string_new(NULL);

    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);

        g_string_append_unichar(out, g_unichar_iscntrl(c) ? ' ' : c);
        if (at[0] == '=' && at[1] == '?')
            g_string_append_c(out, ' ');
    }
    return g_strstrip(g_string_free(out, false));
}

/* Folds before a blank that text follows. NULL if a line stays too long. */
static char *write_plain(const char *text, size_t used)
{
    g_autoptr(GString) out = g_string_new(NULL);
    g_autofree char *spaced = g_strconcat(" ", text, NULL);

    for (const char *at = spaced; *at;) {
        size_t blanks = strspn(at, " "), size = blanks + strcspn(at + blanks, " ");

        if (size > 10 * (size_t)LINE_SIZE)
            return NULL;
        if (at > spaced && used + size > LINE_SIZE) {
            g_string_append(out, "\r\n");
            used = 0;
        }
        g_string_append_len(out, at, size);
        used += size;
        at += size;
    }
    return g_strdup(out->str);
}

/* Not base64: some programs lose what follows a padded word. */
static char *write_encoded(const char *text, size_t used)
{
    GString *out = g_string_new(WORD_START);

    used += out->len;
    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        bool as_is = g_ascii_isalnum(*at) || *at == ' ';
        size_t size = as_is ? 1 : 3 * (g_utf8_next_char(at) - at);

        if (used + size + strlen(WORD_END) > LINE_SIZE) {
            g_string_append(out, WORD_END "\r\n" WORD_START);
            used = strlen(WORD_START);
        }
        used += size;
        if (as_is)
            g_string_append_c(out, *at == ' ' ? '_' : *at);
        for (const char *byte = at; !as_is && byte < g_utf8_next_char(at); byte++)
            g_string_append_printf(out, "=%02X", (uint8_t)*byte);
    }
    g_string_append(out, WORD_END);
    return g_string_free(out, false);
}

char *smime_words_write(const char *text, size_t used)
{
    g_autofree char *safe = without_surprises(text);
    char *plain = g_str_is_ascii(safe) ? write_plain(safe, used) : NULL;

    return plain ? plain : write_encoded(safe, used);
}

char *smime_words_prefix(const char *text, const char *value, size_t used)
{
    const char *rest = value + strspn(value, BLANKS);
    g_autofree char *spaced = g_strconcat(text, " ", NULL);
    /* The blank between two encoded words is not shown. */
    g_autofree char *prefix = !g_str_is_ascii(text) && g_str_has_prefix(rest, "=?")
        ? write_encoded(spaced, used)
        : smime_words_write(text, used);
    const char *last_line = strrchr(prefix, '\n');
    size_t length = last_line ? strlen(last_line + 1) : used + strlen(prefix);

    if (!*rest)
        return g_steal_pointer(&prefix);
    return g_strconcat(prefix, length + 1 + strcspn(rest, "\r\n") > LINE_SIZE ? "\r\n " : " ", rest, NULL);
}
