/* We do not use OpenSSL's PEM reader, because it silently skips blocks that are indented or joined into one
 * line. */
#include "pki/keyfile/pem.h"

#include "base/secret.h"
#include "base/text.h"
#include "pki/keyfile/jks.h"
#include "pki/keyfile/secret_file.h"

#include <string.h>

#define DASHES "-----"
#define BEGIN DASHES "BEGIN "
#define END DASHES "END "
#define SPACE " \t\r\n"

enum {
    BASE64_LINE = 64,
    MIN_BARE_BASE64 = 40 /* decoded bytes; anything shorter is a word that happens to be base64 */
};

static void free_block(void *pointer)
{
    PkiBlock *block = pointer;

    g_free(block->label);
    g_free(block->dek_info);
    g_bytes_unref(block->der);
    g_free(block);
}

static PkiBlock *add_block(GPtrArray *blocks)
{
    PkiBlock *block = g_new0(PkiBlock, 1);

    g_ptr_array_add(blocks, block);
    return block;
}

/* A SEQUENCE with a long length, or a short one that starts with an INTEGER. No text starts like either. */
static bool looks_like_der(GBytes *bytes)
{
    size_t size;
    const uint8_t *data = g_bytes_get_data(bytes, &size);

    return size > 2 && data[0] == 0x30 && ((data[1] >= 0x80 && data[1] <= 0x84) || data[2] == 0x02);
}

static bool is_binary(GBytes *bytes)
{
    return looks_like_der(bytes) || pki_jks_recognise(bytes);
}

/* The first character that is neither base64 nor white space, or NUL if there is none. Bytes above ASCII are
 * ignored, as they are usually no-break spaces or byte-order marks. If one has replaced a digit, the DER will
 * not parse. */
static char find_stray(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!g_ascii_isalnum(text[i]) && !strchr("+/=" SPACE, text[i]) && (uint8_t)text[i] < 0x80)
            return text[i];
    return '\0';
}

/* NULL unless all of it is base64 or blank. */
static GBytes *decode_base64(const char *text, size_t size)
{
    if (find_stray(text, size))
        return NULL;
    uint8_t *data;
    g_autoptr(GBytes) buffer = secret_bytes_new(size / 4 * 3 + 6, &data);
    int state = 0;
    unsigned carry = 0;
    size_t decoded = g_base64_decode_step(text, size, data, &state, &carry);

    /* A double click selects base64 without its padding. */
    if (state >= 2)
        decoded += g_base64_decode_step("==", 4 - state, data + decoded, &state, &carry);
    return g_bytes_new_from_bytes(buffer, 0, decoded);
}

/* RFC 1421 4.6. Returns where the base64 starts. */
static const char *read_headers(PkiBlock *block, const char *body, const char *end)
{
    const char *colon;

    while ((colon = memchr(body, ':', end - body))) {
        const char *name = body + strspn(body, SPACE), *value = colon + 1 + strspn(colon + 1, " \t");

        body = value + strcspn(value, "\r\n");
        body = MIN(body, end);
        if (!block->dek_info && g_ascii_strncasecmp(name, "DEK-Info:", strlen("DEK-Info:")) == 0)
            block->dek_info = g_strchomp(g_strndup(value, body - value));
    }
    return body;
}

/* Not strcasestr(): under a sanitizer, each call would read all the rest of the text. */
static const char *find(const char *text, const char *marker)
{
    size_t size = strlen(marker);

    for (; *text; text++)
        if (*text == '-' && g_ascii_strncasecmp(text, marker, size) == 0)
            return text;
    return NULL;
}

static bool starts_encoded_der(const char *line)
{
    for (size_t i = 0; i < BASE64_LINE; i++)
        if (!g_ascii_isalnum(line[i]) && line[i] != '+' && line[i] != '/')
            return false;
    g_autoptr(GBytes) start = decode_base64(line, 4);

    return looks_like_der(start);
}

/* The text around the blocks is skipped. So refuse a key or certificate there, whose BEGIN and END lines are
 * missing. */
static bool check_between(const char *text, const char *end, GError **error)
{
    for (const char *at = text; at < end; at++)
        if (*at == 'M' && (at == text || g_ascii_isspace(at[-1])) && starts_encoded_der(at))
            return fail(error, ERROR_MALFORMED,
                        "outside its PEM blocks it holds base64 without plain BEGIN and END lines");
    return true;
}

/* Two SEQUENCEs with long lengths, as a certificate or CRL starts. UTF-8 cannot hold that. */
static bool holds_der(GBytes *bytes)
{
    size_t size;
    const uint8_t *data = g_bytes_get_data(bytes, &size);

    for (size_t i = 0; i + 6 < size; i++)
        if (data[i] == 0x30 && data[i + 1] >= 0x81 && data[i + 1] <= 0x83
            && data[i + 2 + (data[i + 1] & 3)] == 0x30)
            return true;
    return false;
}

static bool split_blocks(GPtrArray *blocks, const char *text, GError **error)
{
    for (;;) {
        const char *begin = find(text, BEGIN), *end = find(text, END);

        if (!begin && !end)
            return blocks->len == 0 || check_between(text, strchr(text, '\0'), error);
        if (!begin || (end && end < begin))
            return fail(error, ERROR_MALFORMED, "a PEM block has lost its BEGIN line");
        if (!check_between(text, begin, error))
            return false;
        const char *label = begin + strlen(BEGIN), *body = find(label, DASHES), *next = find(label, BEGIN);

        if (!end || (next && next < end))
            return fail(error, ERROR_MALFORMED, "a PEM block has no END line: the file is cut short");
        if (!body || body + strlen(DASHES) > end || memchr(label, '\n', body - label))
            return fail(error, ERROR_MALFORMED, "the BEGIN line of a PEM block is damaged");
        PkiBlock *block = add_block(blocks);

        block->label = g_strstrip(g_ascii_strup(label, body - label));
        body = read_headers(block, body + strlen(DASHES), end);
        block->stray = find_stray(body, end - body);
        block->der = decode_base64(body, end - body);
        text = end + strlen(END);
    }
}

static bool read_text(GPtrArray *blocks, const char *text, GError **error)
{
    if (!split_blocks(blocks, text, error))
        return false;
    if (blocks->len > 0)
        return true;
    if (strstr(text, "BEGIN CERTIFICATE") || strstr(text, "PRIVATE KEY\u2014")
        || strstr(text, "PRIVATE KEY\u2013"))
        return fail(error, ERROR_MALFORMED, "the BEGIN and END lines need five plain hyphens on each side");
    g_autoptr(GBytes) der = decode_base64(text, strlen(text));

    if (der && g_bytes_get_size(der) >= MIN_BARE_BASE64 && is_binary(der))
        add_block(blocks)->der = g_steal_pointer(&der);
    return true;
}

/* For PEM that is not clean text: a C string saved with its NUL, or files of two encodings joined. */
static GBytes *drop_nuls(GBytes *saved)
{
    size_t size, kept = 0;
    const uint8_t *data = g_bytes_get_data(saved, &size);
    uint8_t *text;
    GBytes *bytes = secret_bytes_new(size, &text);

    for (size_t i = 0; i < size; i++)
        if (data[i])
            text[kept++] = data[i];
    text[kept] = '\0';
    return bytes;
}

bool pki_block_check(const PkiBlock *block, GError **error)
{
    if (block->der && g_bytes_get_size(block->der) > 0)
        return true;
    if (!block->stray)
        return fail(error, ERROR_MALFORMED, "a PEM block is empty");
    g_autofree char *stray = text_ascii((char[]){block->stray, '\0'});

    return fail(error, ERROR_MALFORMED,
                "a PEM block holds \"%s\", which is not base64; remove what a mail, web page or editor added",
                stray);
}

GPtrArray *pki_pem_parse(GBytes *saved, GError **error)
{
    g_autoptr(GPtrArray) blocks = g_ptr_array_new_with_free_func(free_block);

    if (is_binary(saved)) {
        add_block(blocks)->der = g_bytes_ref(saved);
    } else if (g_bytes_get_size(saved) > 0) {
        g_autoptr(GBytes) text = text_decode(saved, NULL);
        bool has_der = holds_der(text ? text : saved);

        if (!text)
            text = drop_nuls(saved);
        const char *start = g_bytes_get_data(text, NULL);
        if (start && !read_text(blocks, start, error))
            return NULL;
        if (has_der && blocks->len > 0)
            return fail_null(error, ERROR_MALFORMED, "it mixes PEM and DER; put each into a separate file");
    }
    return g_steal_pointer(&blocks);
}

GPtrArray *pki_pem_read(const char *path, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) saved = pki_secret_file_load(path, &cause);

    if (!saved) {
        const char *reason = g_strrstr(cause->message, ": ");

        return fail_null(error, ERROR_SYSTEM, "cannot be read: %s", reason ? reason + 2 : cause->message);
    }
    return pki_pem_parse(saved, error);
}
