#include "base/text.h"

#include "base/file.h"
#include "base/secret.h"

#include <string.h>
#include <unistd.h>

enum {
    FILE_MAX = 64 << 20,
    PIECE_SIZE = 64 /* bytes that are normalised at a time */
};

/* This does not use a spool, because these files contain keys and passwords, which must not be copied to
 * disk. */
static GBytes *read_all(int fd, const char *path, GError **error)
{
    uint8_t *data;
    g_autoptr(GBytes) buffer = secret_bytes_new(8192, &data);
    size_t size = 0;
    ssize_t got;

    while ((got = TEMP_FAILURE_RETRY(read(fd, data + size, g_bytes_get_size(buffer) - size))) > 0) {
        size += got;
        if (size > FILE_MAX)
            return fail_null(error, ERROR_USAGE, "%s is larger than %d MiB", path, FILE_MAX >> 20);
        if (size == g_bytes_get_size(buffer)) {
            g_autoptr(GBytes) full = buffer;

            buffer = secret_bytes_new(2 * size, &data);
            memcpy(data, g_bytes_get_data(full, NULL), size);
        }
    }
    if (got < 0) {
        error_set_errno(error, "cannot read %s", path);
        return NULL;
    }
    data[size] = '\0';
    return g_bytes_new_from_bytes(buffer, 0, size);
}

GBytes *text_read_file(const char *path, GError **error)
{
    int fd = file_open(path);

    if (fd < 0) {
        error_set_errno(error, "cannot open %s", path);
        return NULL;
    }
    GBytes *bytes = read_all(fd, path, error);
    close(fd);
    return bytes;
}

/* Returns the charset to convert from, or NULL if no conversion is needed. Sets the size of the byte-order
 * mark. */
static const char *detect_charset(const uint8_t *data, size_t size, size_t *mark_size)
{
    static const struct {
        const char *mark;
        size_t size;
        const char *charset;
    } marks[] = {
        {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
        {"\xfe\xff", 2, "UTF-16BE"},     {"\xef\xbb\xbf", 3, NULL},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
        *mark_size = marks[i].size;
        if (size >= marks[i].size && memcmp(data, marks[i].mark, marks[i].size) == 0)
            return marks[i].charset;
    }
    *mark_size = 0;
    if (size < 2 || size % 2 != 0 || data[0] == data[1] || MIN(data[0], data[1]) >= '\t')
        return NULL;
    /* In UTF-16, the letters of the alphabets from Latin to Arabic have a high byte below 9. Text in other
     * encodings has no such bytes. */
    return data[0] > data[1] ? "UTF-16LE" : "UTF-16BE";
}

GBytes *text_decode(GBytes *raw, GError **error)
{
    size_t size, mark_size;
    const uint8_t *data = g_bytes_get_data(raw, &size);
    const char *charset = detect_charset(data, size, &mark_size);
    char *text;

    size -= mark_size;
    if (charset) {
        text = g_convert((const char *)data + mark_size, size, "UTF-8", charset, NULL, &size, NULL);
        if (!text)
            return fail_null(error, ERROR_MALFORMED, "the text starts as %s, but is damaged", charset);
    } else {
        text = g_malloc0(size + 1);
        if (size > 0)
            memcpy(text, data + mark_size, size);
    }
    g_autoptr(GBytes) result = secret_bytes_take(text, size);
    if (strlen(text) != size)
        return fail_null(
            error, ERROR_MALFORMED,
            "the file contains NUL bytes: it is not text, or is partly UTF-16; save it as UTF-8");
    return g_steal_pointer(&result);
}

static char *escape(const char *text, bool keep_unicode)
{
    GString *out = g_string_new(NULL);

    while (*text) {
        gunichar c = g_utf8_get_char_validated(text, -1);
        bool wide =
            keep_unicode && c > 0xa0 && c <= 0x10ffff && g_unichar_isgraph(c) && !g_unichar_isspace(c);

        if (wide || g_ascii_isprint(*text)) {
            g_string_append_unichar(out, c);
            text = g_utf8_next_char(text);
        } else {
            g_string_append_printf(out, "\\x%02X", (uint8_t)*text++);
        }
    }
    return g_string_free(out, FALSE);
}

char *text_printable(const char *text)
{
    return escape(text, true);
}

char *text_ascii(const char *text)
{
    return escape(text, false);
}

char *text_shorten(const char *text, size_t max)
{
    static const char gap[] = "[...]";
    size_t size = strlen(text);

    if (size <= max)
        return g_strdup(text);
    size_t head = (max - strlen(gap)) / 2, tail = size - head;

    while (head > 0 && (text[head] & 0xc0) == 0x80)
        head--;
    while ((text[tail] & 0xc0) == 0x80)
        tail++;
    return g_strdup_printf("%.*s%s%s", (int)head, text, gap, text + tail);
}

char *text_plain_punctuation(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    GString *out = g_string_new(NULL);

    for (const char *at = valid; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);

        if (g_unichar_isspace(c))
            c = ' ';
        else if (g_utf8_strchr("‘’‚", -1, c))
            c = '\'';
        else if (g_utf8_strchr("“”„«»", -1, c))
            c = '"';
        else if (g_unichar_type(c) == G_UNICODE_DASH_PUNCTUATION)
            c = '-';
        g_string_append_unichar(out, c);
    }
    return g_string_free(out, FALSE);
}

/* Whether `c` may combine with the character before it: combining marks, Hangul vowels and final consonants,
 * and the voicing marks of half-width kana. */
static bool may_combine(gunichar c)
{
    return g_unichar_ismark(c) || (c >= 0x1160 && c <= 0x11ff) || c == 0xff9e || c == 0xff9f;
}

/* Normalises short pieces separately. A piece ends before a combining character only after a run of them that
 * is longer than any language uses. */
char *text_normalize(const char *text, GNormalizeMode mode)
{
    GString *out = g_string_new(NULL);

    for (const char *start = text, *end = text; *start; start = end) {
        while (*end && end - start < (may_combine(g_utf8_get_char(end)) ? 4 * PIECE_SIZE : PIECE_SIZE))
            end = g_utf8_next_char(end);
        g_autofree char *piece = g_utf8_normalize(start, end - start, mode);

        g_string_append(out, piece);
    }
    return g_string_free(out, FALSE);
}

/* Unicode 3.13, D145 and D146. */
static char *fold(const char *text, GNormalizeMode decomposed, GNormalizeMode composed)
{
    if (g_str_is_ascii(text))
        return g_ascii_strdown(text, -1);
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    g_autofree char *expanded = text_normalize(valid, decomposed);
    g_autofree char *folded = g_utf8_casefold(expanded, -1);

    return text_normalize(folded, composed);
}

char *text_fold(const char *text)
{
    return fold(text, G_NORMALIZE_NFD, G_NORMALIZE_NFC);
}

char *text_fold_loosely(const char *text)
{
    g_autofree char *folded = fold(text, G_NORMALIZE_NFKD, G_NORMALIZE_NFKC);
    GString *out = g_string_new(NULL);
    gunichar last = ' ';

    for (const char *at = folded; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);
        GUnicodeType type = g_unichar_type(c);

        c = g_unichar_isspace(c) ? ' ' : c == u'ı' ? 'i' : c;
        if ((c == ' ' && last == ' ') || (c == 0x307 && last == 'i') || (c >= 0xfe00 && c <= 0xfe0f)
            || (c != ' ' && (type == G_UNICODE_FORMAT || type == G_UNICODE_CONTROL)))
            continue;
        g_string_append_unichar(out, last = c);
    }
    return g_strchomp(g_string_free(out, FALSE));
}

bool text_matches(const char *glob, const char *text)
{
    g_autofree char *folded_glob = text_fold(glob);
    g_autofree char *folded_text = text_fold(text);

    return text_matches_folded(folded_glob, folded_text);
}

/* Not GPatternSpec, which recurses at each star: here the cost is at most pattern times text. */
bool text_matches_folded(const char *glob, const char *text)
{
    const char *g = glob, *t = text, *after_star = NULL, *resume = NULL;

    while (*t) {
        if (*g == '*') {
            after_star = ++g;
            resume = t;
        } else if (*g == '?' || g_utf8_get_char(g) == g_utf8_get_char(t)) {
            g = g_utf8_next_char(g);
            t = g_utf8_next_char(t);
        } else if (after_star) {
            g = after_star;
            t = resume = g_utf8_next_char(resume);
        } else {
            return false;
        }
    }
    return g[strspn(g, "*")] == '\0';
}

TextReadings *text_readings_new(void)
{
    TextReadings *readings = g_new(TextReadings, 1);

    *readings =
        (TextReadings){g_ptr_array_new_with_free_func(g_free), g_ptr_array_new_with_free_func(g_free)};
    return readings;
}

void text_readings_take(TextReadings *readings, char *text, bool likely)
{
    if (text)
        g_ptr_array_add(likely ? readings->likely : readings->guessed, text);
}

void text_readings_free(TextReadings *readings)
{
    g_ptr_array_unref(readings->likely);
    g_ptr_array_unref(readings->guessed);
    g_free(readings);
}

static char *format_time(int64_t time, const char *format)
{
    g_autoptr(GDateTime) date = g_date_time_new_from_unix_utc(time);

    return date ? g_date_time_format(date, format) : g_strdup("an impossible date");
}

char *text_date(int64_t time)
{
    return format_time(time, "%F");
}

char *text_time(int64_t time)
{
    return format_time(time, "%FT%TZ");
}

bool text_duration(const char *text, int64_t *seconds, GError **error)
{
    static const char units[] = "smhd";
    static const int64_t scales[] = {1, 60, 3600, 86400}, max = 3653 * 86400LL;
    char *rest;
    uint64_t count = g_ascii_strtoull(text, &rest, 10);

    rest += strspn(rest, " ");

    const char *unit = *rest && !rest[1] ? strchr(units, g_ascii_tolower(*rest)) : NULL;
    if (!g_ascii_isdigit(*text) || (!unit && (*rest || count > 0)))
        return fail(error, ERROR_USAGE, "\"%s\" is not a duration like 30s, 15m, 4h or 2d", text);

    int64_t scale = unit ? scales[unit - units] : 1;
    if (count > (uint64_t)(max / scale))
        return fail(error, ERROR_USAGE, "\"%s\" is longer than ten years", text);
    *seconds = (int64_t)count * scale;
    return true;
}

char *text_duration_words(int64_t seconds)
{
    static const char *const units[] = {"day", "hour", "minute", "second"};
    static const int64_t scales[] = {86400, 3600, 60, 1};
    size_t unit = 0;

    while (seconds % scales[unit] != 0)
        unit++;
    return g_strdup_printf("%" G_GINT64_FORMAT " %s%s", seconds / scales[unit], units[unit],
                           seconds == scales[unit] ? "" : "s");
}

char *text_hex(const uint8_t *data, size_t size)
{
    GString *hex = g_string_sized_new(2 * size);

    for (size_t i = 0; i < size; i++)
        g_string_append_printf(hex, "%02X", data[i]);
    return g_string_free(hex, false);
}

GBytes *text_unhex(const char *text)
{
    uint8_t *data;
    g_autoptr(GBytes) buffer = secret_bytes_new(strlen(text) / 2, &data);
    size_t size = 0;

    text += strspn(text, " \t");
    text += g_ascii_strncasecmp(text, "0x", 2) == 0 ? 2 : 0;
    for (; *(text += strspn(text, " \t:")); text += 2) {
        if (!g_ascii_isxdigit(text[0]) || !g_ascii_isxdigit(text[1]))
            return NULL;
        /* Letters have bit 6 set, and their low bits count from 1. */
        data[size++] = ((text[0] & 15) + 9 * (text[0] >> 6)) << 4 | ((text[1] & 15) + 9 * (text[1] >> 6));
    }
    return size > 0 ? g_bytes_new_from_bytes(buffer, 0, size) : NULL;
}

bool text_has_pattern(const char *text, TextPattern *pattern)
{
    if (g_once_init_enter(&pattern->compiled))
        g_once_init_leave(&pattern->compiled,
                          g_regex_new(pattern->source, G_REGEX_RAW | G_REGEX_DOLLAR_ENDONLY, 0, NULL));
    return g_regex_match(pattern->compiled, text, 0, NULL);
}

const char *text_intern(const char *text)
{
    static GMutex lock;
    static GStringChunk *texts;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);

    if (!texts)
        texts = g_string_chunk_new(4096);
    return text ? g_string_chunk_insert_const(texts, text) : NULL;
}
