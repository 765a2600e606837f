#include "smime/mime/encoded_words_decode.h"

#include <string.h>

#define BLANKS " \t\r\n"
#define BASE64_DIGITS G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/"

typedef struct {
    const char *start, *text, *end, *next; /* `text` and `end` enclose the encoded text */
    char charset[SMIME_LABEL_SIZE];
    bool base64;
} Word;

/* Adjacent words of one charset. */
typedef struct {
    GString *bytes;
    char charset[SMIME_LABEL_SIZE];
    unsigned bits, bit_count;
} Run;

static void end_at_first_mark(Word *word)
{
    const char *mark = strchrnul(word->text, '?');
    bool is_closed = *mark && mark[1] == '=', meets_word = *mark && !is_closed && mark[-1] == '=';

    word->end = meets_word ? mark - 1 : mark;
    word->next = is_closed ? mark + 2 : word->end;
}

/* Finds the next word as leniently as any mail program does: at any position, of any length, and with blanks
 * inside. */
static bool find_word(SmimeWordReader *reader, const char *from, const SmimeDecodeOptions *options,
                      Word *word)
{
    for (const char *at = from; (at = strchr(at, '=')); at++) {
        const char *label = at + 2, *mark = at[1] == '?' ? strchr(label, '?') : NULL;

        if (!mark || !mark[1] || !strchr("bBqQ", mark[1]) || mark[2] != '?')
            continue;
        *word = (Word){at, mark + 3, .base64 = g_ascii_tolower(mark[1]) == 'b'};
        memcpy(word->charset, label, MIN(strcspn(label, "*?"), SMIME_LABEL_SIZE - 1));
        if (options->repairs_ends) {
            end_at_first_mark(word);
            return true;
        }
        for (word->end = word->text; *word->end && (word->end[0] != '?' || word->end[1] != '=');)
            word->end++;
        reader->irregular |= !*word->end;
        word->next = *word->end ? word->end + 2 : NULL;
        return word->next != NULL;
    }
    return false;
}

static bool is_regular(const Word *word)
{
    size_t size = word->end - word->text, digits = strspn(word->text, BASE64_DIGITS);

    if (!word->base64)
        return strcspn(word->text, "?" BLANKS) == size;
    return size % 4 == 0 && digits + strspn(word->text + digits, "=") == size;
}

static void decode_base64(const Word *word, Run *run)
{
    static const char digits[] = BASE64_DIGITS;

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

/* "~{" starts Chinese text in HZ (RFC 1843). */
static bool looks_like_ascii(const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!g_ascii_isprint(bytes[i]) || (i > 0 && bytes[i - 1] == '~' && bytes[i] == '{'))
            return false;
    return true;
}

/* False if the charset is unknown. */
static bool append_in(SmimeWordReader *reader, const char *charset, const char *bytes, size_t size,
                      GString *out)
{
    if (size == 0 || smime_charset_append(&reader->charsets, charset, bytes, size, out))
        return true;
    reader->unreadable |= !smime_charset_is_unspecified(charset) && !looks_like_ascii(bytes, size);
    return false;
}

static void append_raw(SmimeWordReader *reader, const char *bytes, size_t size,
                       const SmimeDecodeOptions *options, GString *out)
{
    if (!append_in(reader, options->charset, bytes, size, out))
        append_in(reader, "utf-8", bytes, size, out);
}

static void end_run(SmimeWordReader *reader, Run *run, const SmimeDecodeOptions *options, GString *out)
{
    const GString *bytes = run->bytes;

    if (options->ignores_labels || smime_charset_is_unspecified(run->charset)) {
        append_raw(reader, bytes->str, bytes->len, options, out);
    } else if (!append_in(reader, run->charset, bytes->str, bytes->len, out)) {
        reader->irregular = true;
        append_raw(reader, bytes->str, bytes->len, options, out);
    }
    g_string_truncate(run->bytes, 0);
    run->bit_count = 0;
}

char *smime_words_decode_as(SmimeWordReader *reader, const char *text, const SmimeDecodeOptions *options)
{
    g_autoptr(GString) out = g_string_new(NULL);
    g_autoptr(GString) bytes = g_string_new(NULL);
    Run run = {bytes};
    const char *at = text;

    for (Word word; find_word(reader, at, options, &word); at = word.next) {
        bool adjacent = at > text && at + strspn(at, BLANKS) == word.start;

        if (!adjacent || options->word_by_word || g_ascii_strcasecmp(word.charset, run.charset) != 0)
            end_run(reader, &run, options, out);
        if (!adjacent)
            append_raw(reader, at, word.start - at, options, out);
        reader->irregular |= !is_regular(&word);
        memcpy(run.charset, word.charset, SMIME_LABEL_SIZE);
        (word.base64 ? decode_base64 : decode_quoted)(&word, &run);
    }
    end_run(reader, &run, options, out);
    append_raw(reader, at, strlen(at), options, out);
    return g_utf8_make_valid(out->str, -1);
}
