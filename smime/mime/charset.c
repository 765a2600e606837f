#include "smime/mime/charset.h"

#include <errno.h>
#include <gmime/gmime.h>
#include <string.h>

/* clang-format off */
const char *const smime_charset_guesses[] = {
    "utf-8", "windows-1250", "windows-1251", "windows-1252", "windows-1253", "koi8-u", "gb18030", "big5-hkscs",
    "cp932", "cp949", "iso-2022-jp-2",
    "windows-1254", "windows-1255", "windows-1256", "windows-1257", "windows-1258", "windows-874",
    "iso-8859-2", "iso-8859-3", "iso-8859-4", "iso-8859-5", "iso-8859-6", "iso-8859-7", "iso-8859-10",
    "iso-8859-14", "iso-8859-15", "iso-8859-16", "ibm850", "ibm852", "ibm855", "ibm866", "cp1125", "koi8-t",
    "rk1048", "pt154", "armscii-8", "georgian-ps", "macintosh", "mac-cyrillic", "euc-jp", "iso-2022-kr", NULL};

/* Labels that iconv does not know, and labels that mail programs use for text in a larger charset. */
static const char *const aliases[][2] = {
    {"utf8", "utf-8"}, {"unicode-1-1-utf-8", "utf-8"}, {"unicode-1-1-utf-7", "utf-7"},
    {"iso-8859-1", "windows-1252"}, {"latin-1", "windows-1252"}, {"iso-8859-9", "windows-1254"},
    {"iso-8859-8-i", "windows-1255"}, {"tis-620", "windows-874"}, {"koi8-r", "koi8-u"},
    {"gb2312", "gb18030"}, {"gbk", "gb18030"}, {"x-gbk", "gb18030"},
    {"shift-jis", "cp932"}, {"x-sjis", "cp932"}, {"x-euc-jp", "euc-jp"}, {"iso-2022-jp", "iso-2022-jp-2"},
    {"euc-kr", "cp949"}, {"ks-c-5601-1987", "cp949"}, {"windows-949", "cp949"},
    {"x-mac-roman", "macintosh"}, {"x-mac-cyrillic", "mac-cyrillic"}, {"win-1251", "windows-1251"},
    /* Python's email package writes the names of its codecs. */
    {"big5-tw", "big5"}, {"eucgb2312-cn", "gb18030"}, {"mac-roman", "macintosh"}, {"utf-16-be", "utf-16be"},
    {"utf-16-le", "utf-16le"}};
/* clang-format on */

/* `name` gets the label in lower case, with hyphens for underscores. */
static void normalize_label(const char *label, char name[SMIME_LABEL_SIZE])
{
    g_strlcpy(name, label, SMIME_LABEL_SIZE);
    for (; *name; name++)
        *name = *name == '_' ? '-' : g_ascii_tolower(*name);
}

static const char *resolve(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(aliases); i++)
        if (g_str_equal(name, aliases[i][0]))
            return aliases[i][1];
    return name;
}

bool smime_charset_is_unspecified(const char *label)
{
    char name[SMIME_LABEL_SIZE];

    normalize_label(label, name);
    return g_strv_contains((const char *const[]){"", "unknown", "unknown-8bit", "x-unknown", NULL}, name);
}

/* Also tries the label as it was written, because some of iconv's names have an underscore. */
static iconv_t converter_open(const char *name, const char *label)
{
    iconv_t converter = g_mime_iconv_open("UTF-8", name);

    if ((intptr_t)converter == -1)
        converter = g_mime_iconv_open("UTF-8", label);
    return (intptr_t)converter == -1 ? NULL : converter;
}

static void converter_close(void *converter)
{
    if (converter)
        g_mime_iconv_close(converter);
}

/* Returns a new converter each time, because a used one remembers the byte order of UTF-16. */
static iconv_t converter_for(SmimeCharsets *charsets, const char *name, const char *label)
{
    if (!charsets->idle)
        charsets->idle = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, converter_close);
    if (!g_hash_table_contains(charsets->idle, name)) {
        if (!g_strv_contains(smime_charset_guesses, name) && charsets->labels++ >= SMIME_LABELS_MAX) {
            charsets->too_many = true;
            return NULL;
        }
        g_hash_table_insert(charsets->idle, g_strdup(name), converter_open(name, label));
    }
    return g_hash_table_lookup(charsets->idle, name) ? converter_open(name, label) : NULL;
}

void smime_charsets_clear(SmimeCharsets *charsets)
{
    g_clear_pointer(&charsets->idle, g_hash_table_unref);
}

static void convert(iconv_t converter, const char *bytes, size_t size, GString *out)
{
    /* The last round has no input. It flushes a letter that iconv has kept in case an accent follows. */
    for (bool flushed = false; !flushed;) {
        char buffer[256], *to = buffer;
        size_t room = sizeof buffer;

        flushed = size == 0;
        bool stuck = iconv(converter, flushed ? NULL : (char **)&bytes, &size, &to, &room) == (size_t)-1
            && errno != E2BIG;
        for (const char *at = buffer; at < to; at++)
            g_string_append_len(out, at, *at != '\0');
        if (stuck && size > 0) {
            g_string_append(out, SMIME_REPLACEMENT);
            bytes++;
            size--;
        }
    }
}

bool smime_charset_append(SmimeCharsets *charsets, const char *label, const char *bytes, size_t size,
                          GString *out)
{
    char plain[SMIME_LABEL_SIZE];

    normalize_label(label, plain);
    const char *name = resolve(plain);
    if (g_str_equal(name, "utf-8") && g_utf8_validate_len(bytes, size, NULL)) {
        g_string_append_len(out, bytes, size);
        return true;
    }

    iconv_t converter = smime_charset_is_unspecified(label) ? NULL : converter_for(charsets, name, label);
    if (!converter)
        return false;
    convert(converter, bytes, size, out);
    converter_close(converter);
    return true;
}
