#include "tests/fuzz/gmime_oracle.h"

#include "base/spool.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/canonical.h"
#include "smime/mime/header.h"

#include <string.h>

typedef struct {
    GString *content; /* without the line breaks, which canonicalization may change */
    bool base64;
} Leaf;

static void leaf_clear(void *leaf)
{
    g_string_free(((Leaf *)leaf)->content, true);
}

/* Each quoted-printable decoder treats an invalid escape in its own way. */
static bool has_bad_escape(GMimePart *part)
{
    GMimeDataWrapper *content = g_mime_part_get_content(part);

    if (!content || g_mime_part_get_content_encoding(part) != GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE)
        return false;

    GMimeStream *copy = g_mime_stream_mem_new();
    const GByteArray *text = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(copy));
    bool has = false;

    g_mime_stream_reset(g_mime_data_wrapper_get_stream(content));
    g_mime_stream_write_to_stream(g_mime_data_wrapper_get_stream(content), copy);
    for (unsigned i = 0; i + 1 < text->len; i++) {
        const uint8_t *at = text->data + i;

        has |= at[0] == '=' && at[1] != '\r'
            && !(i + 2 < text->len && g_ascii_isxdigit(at[1]) && g_ascii_isxdigit(at[2]));
    }
    g_object_unref(copy);
    return has;
}

static void add_leaf(GMimePart *part, GArray *leaves)
{
    GMimeStream *stream = g_mime_stream_mem_new();
    const GByteArray *bytes = g_mime_stream_mem_get_byte_array(GMIME_STREAM_MEM(stream));
    Leaf leaf = {g_string_new(NULL), g_mime_part_get_content_encoding(part) == GMIME_CONTENT_ENCODING_BASE64};

    if (g_mime_part_get_content(part))
        g_mime_data_wrapper_write_to_stream(g_mime_part_get_content(part), stream);
    for (unsigned i = 0; i < bytes->len; i++)
        if (bytes->data[i] != '\r' && bytes->data[i] != '\n')
            g_string_append_c(leaf.content, (char)bytes->data[i]);
    g_object_unref(stream);
    if (leaf.content->len > 0)
        g_array_append_val(leaves, leaf);
    else
        leaf_clear(&leaf);
}

/* Returns false if the entity is ambiguous: a multipart uses the same boundary as a multipart around it, or a
 * leaf has an invalid escape. */
static bool add_leaves(GMimeObject *object, GSList *boundaries, GArray *leaves)
{
    if (GMIME_IS_MULTIPART(object)) {
        GSList inner = {(void *)g_mime_object_get_content_type_parameter(object, "boundary"), boundaries};
        bool sound = !g_slist_find_custom(boundaries, inner.data, (GCompareFunc)g_strcmp0);

        for (int i = 0; sound && i < g_mime_multipart_get_count(GMIME_MULTIPART(object)); i++)
            sound = add_leaves(g_mime_multipart_get_part(GMIME_MULTIPART(object), i), &inner, leaves);
        return sound;
    }
    if (GMIME_IS_MESSAGE_PART(object)) {
        GMimeMessage *message = g_mime_message_part_get_message(GMIME_MESSAGE_PART(object));

        return !message || add_leaves(g_mime_message_get_mime_part(message), boundaries, leaves);
    }
    if (!GMIME_IS_PART(object))
        return true;
    add_leaf(GMIME_PART(object), leaves);
    return !has_bad_escape(GMIME_PART(object));
}

/* Returns the leaves that are not empty, as an array of Leaf. NULL if the entity is ambiguous. */
static GArray *leaves_of(const Blob *entity)
{
    g_autoptr(GBytes) bytes = blob_load(entity, NULL);
    GMimeStream *stream =
        g_mime_stream_mem_new_with_buffer(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    GMimeParser *parser = g_mime_parser_new_with_stream(stream);
    GMimeObject *root = g_mime_parser_construct_part(parser, NULL);
    GArray *leaves = g_array_new(false, false, sizeof(Leaf));

    g_array_set_clear_func(leaves, leaf_clear);
    if (!add_leaves(root, NULL, leaves))
        g_clear_pointer(&leaves, g_array_unref);
    g_clear_object(&root);
    g_object_unref(parser);
    g_object_unref(stream);
    return leaves;
}

/* The message with CRLF line ends, as in SMTP. If line ends are mixed, GMime loses the last byte of a
 * part. */
static Blob *with_crlf(const SmimeEntity *message)
{
    g_autoptr(Blob) written = smime_entity_serialize(message, NULL);
    g_autoptr(Sink) spool = spool_new();

    smime_write_crlf(written, spool);
    return spool_finish(spool, NULL);
}

/* GMime drops the last one or two bytes of base64 that has no padding. Our canonical form adds the padding,
 * so it may be up to two bytes longer. */
static bool is_same(const Leaf *before, const Leaf *after)
{
    size_t size = before->content->len;

    return after->content->len >= size && after->content->len <= size + (before->base64 ? 2 : 0)
        && memcmp(before->content->str, after->content->str, size) == 0;
}

void fuzz_assert_same_leaves(const SmimeEntity *message)
{
    g_autoptr(Blob) original = with_crlf(message);
    g_autoptr(SmimeEntity) sent = smime_entity_parse(original, NULL);
    bool relay_safe;
    g_autoptr(Blob) canonical = sent ? smime_canonicalize(sent, &limits_default, &relay_safe, NULL) : NULL;
    SmimeByteScan survey;

    /* Parsers disagree about a bare CR, so GMime's result is not a reference for it. */
    if (!canonical || !smime_byte_scan(original, &survey, NULL) || survey.found & SMIME_HAS_BARE_CR)
        return;

    g_autoptr(GArray) before = leaves_of(original);
    g_autoptr(GArray) after = leaves_of(canonical);

    if (!before)
        return;
    g_assert_nonnull(after);
    g_assert_cmpuint(before->len, ==, after->len);
    for (unsigned i = 0; i < before->len; i++)
        g_assert_true(is_same(&g_array_index(before, Leaf, i), &g_array_index(after, Leaf, i)));
}
