#include "smime/mime/canonical.h"

#include "base/spool.h"
#include "base/text.h"
#include "smime/mime/base64_check.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/canonical_header.h"
#include "smime/mime/header.h"
#include "smime/mime/leaf_encoding.h"
#include "smime/mime/multipart.h"

#include <string.h>

typedef struct {
    SmimePartCounter counter;
    Sink *out;
    /* Multiparts and attached messages keep their Content-Transfer-Encoding, because some of them have 8-bit
     * content that cannot be converted. */
    bool keep_encodings;
    bool keep_outer_text; /* preambles, epilogues and mbox separators are always kept */
    bool read_only;       /* inside content that must not change: the walk only checks, and `out` discards */
    bool saw_binary;
    bool saw_boundary_twice; /* in nested multiparts; programs then find different parts */
    bool safe;
} Walk;

typedef struct Node {
    SmimeEntity *entity;
    GMimeContentType *type;
    Blob *header; /* the original bytes; NULL if the header must be rewritten */
    unsigned depth;
    const struct Node *parent; /* NULL at the top */
} Node;

static bool write_node(Walk *walk, const Node *node, GError **error);
static bool write_parts(Walk *walk, const Node *node, SmimeMultipart *parts, GError **error);

static bool is_attached_message(const Node *node)
{
    return node->parent && g_mime_content_type_is_type(node->parent->type, "message", "*");
}

/* Call this before repairing something that a relay might change. In a read-only walk the repair is
 * discarded, so the content is not safe. */
static void note_repair(Walk *walk)
{
    walk->safe &= !walk->read_only;
}

static void write_header(Walk *walk, const Node *node, SmimeEncoding encoding)
{
    if (node->header && smime_header_is_canonical(node->entity, encoding)) {
        smime_write_crlf(node->header, walk->out);
        return;
    }
    note_repair(walk);
    walk->safe &= smime_header_write_canonical(node->entity, encoding, is_attached_message(node), walk->out);
}

static void write_container_header(Walk *walk, const Node *node)
{
    SmimeEncoding encoding = smime_encoding_of(node->entity);
    bool keep = walk->keep_encodings || !smime_encoding_is_identity(encoding);

    write_header(walk, node, keep ? encoding : SMIME_ENCODING_7BIT);
}

/* For a body that must not be encoded, or that we cannot split into parts. */
static bool write_as_is(Walk *walk, const Node *node, GError **error)
{
    bool binary = smime_encoding_of(node->entity) == SMIME_ENCODING_BINARY;
    SmimeByteScan scan;

    if (!smime_byte_scan(node->entity->body, &scan, error))
        return false;
    walk->safe &= !(scan.found & (SMIME_RELAY_UNSAFE | (binary ? SMIME_HAS_BARE_LF : 0)));
    walk->saw_binary |= binary;
    write_container_header(walk, node);
    (binary || !(scan.found & SMIME_HAS_BARE_LF) ? spool_share : smime_write_crlf)(node->entity->body,
                                                                                   walk->out);
    return true;
}

static bool write_leaf(Walk *walk, const Node *node, GError **error)
{
    unsigned unsafe_flags = SMIME_RELAY_UNSAFE | (walk->read_only ? 0 : SMIME_HAS_TRAILING_BLANK);
    SmimeLeafEncoding choice;
    bool pure = true;

    if (!smime_leaf_encoding_choose(node->entity, node->type, unsafe_flags, &choice, error))
        return false;
    /* If base64 has other text in it, such as a relay's footer, decoding would lose that text or make it a
     * part of the data. */
    if (choice.convert && choice.from == SMIME_ENCODING_BASE64
        && !smime_base64_is_pure(node->entity->body, &pure, error))
        return false;
    if (!pure)
        return write_as_is(walk, node, error);
    if (choice.convert)
        note_repair(walk);
    walk->saw_binary |= choice.from == SMIME_ENCODING_BINARY && choice.convert;
    write_header(walk, node, choice.to);
    return walk->read_only || smime_leaf_encoding_write(&choice, node->entity->body, walk->out, error);
}

static void discard(G_GNUC_UNUSED Sink *sink, G_GNUC_UNUSED const uint8_t *data, G_GNUC_UNUSED size_t size)
{
}

/* Copies `bytes` without repairs. They are all of `node`, or only its body if `parts` is given and has read
 * the preamble. A read-only walk checks them: they are safe if it finds nothing to repair. */
static bool write_untouched(Walk *walk, const Node *node, SmimeMultipart *parts, const Blob *bytes,
                            GError **error)
{
    static const SinkType discarding = {.write = discard};
    g_autoptr(Sink) nowhere = sink_new(&discarding, sizeof(Sink), NULL);
    Walk check = {.counter = walk->counter, .out = nowhere, .read_only = true, .safe = walk->safe};
    SmimeByteScan scan;

    if (!(parts ? write_parts(&check, node, parts, error) : write_node(&check, node, error))
        || !sink_check(nowhere, error) || !smime_byte_scan(bytes, &scan, error))
        return false;
    walk->counter = check.counter;
    walk->safe = check.safe;
    walk->saw_boundary_twice |= check.saw_boundary_twice;
    /* A NUL also counts as binary, because "binary" may be declared in a header that the walk does not
     * read. */
    (check.saw_binary || scan.found & SMIME_HAS_NUL ? blob_write : smime_write_crlf)(bytes, walk->out);
    return true;
}

/* In a multipart/digest, GMime reads a part with a broken type as a message, but other parsers read it as
 * text. */
static bool has_broken_type(const SmimeEntity *part)
{
    static TextPattern well_formed = {"^\\s*[\\w.+-]+/[\\w.+-]"};
    const char *type = smime_entity_get(part, "Content-Type");

    return type && !text_has_pattern(type, &well_formed);
}

static bool write_part(Walk *walk, Blob *bytes, const Node *parent, GError **error)
{
    g_autoptr(GError) cause = NULL;
    SmimeHeaderShape shape;

    if (!smime_count_part(&walk->counter, parent->depth + 1, error))
        return false;
    g_autoptr(SmimeEntity) part = smime_header_read(bytes, &shape, &cause);

    if (!part) {
        walk->safe = false;
        smime_write_crlf(bytes, walk->out);
        return error_is(cause, ERROR_MALFORMED) || fail_with(error, &cause);
    }
    g_autoptr(Blob) header = blob_slice(bytes, 0, shape.size);
    bool in_digest = g_mime_content_type_is_type(parent->type, "multipart", "digest");
    g_autoptr(GMimeContentType) type = smime_part_type(part, in_digest);
    bool ambiguous =
        shape.no_empty_line || smime_type_or_encoding_conflicts(part) || (in_digest && has_broken_type(part));
    Node node = {part, type, shape.malformed && !shape.no_empty_line ? NULL : header, parent->depth + 1,
                 parent};

    /* Mail programs read an ambiguous header in different ways, so any repair would change what some of them
     * show. */
    return ambiguous && !walk->read_only ? write_untouched(walk, &node, NULL, bytes, error)
                                         : write_node(walk, &node, error);
}

/* Writes a preamble or epilogue. It cannot be encoded, and no MIME reader shows it, so it is left out if a
 * relay might change it. */
static bool write_outer_text(Walk *walk, const Blob *text, GError **error)
{
    SmimeByteScan scan;

    if (!smime_byte_scan(text, &scan, error))
        return false;
    if (scan.found & SMIME_RELAY_UNSAFE && !walk->keep_outer_text)
        note_repair(walk);
    else
        smime_write_crlf(text, walk->out);
    return true;
}

static void write_delimiter(Walk *walk, const SmimeMultipart *parts)
{
    if (parts->padded)
        note_repair(walk);
    sink_printf(walk->out, "%s%s%s%s", parts->break_before ? "\r\n" : "", parts->needle + 1,
                parts->delimiter == SMIME_DELIMITER_CLOSE ? "--" : "",
                parts->break_after || parts->delimiter == SMIME_DELIMITER_PART ? "\r\n" : "");
}

/* Writes the last part of a multipart that has no close delimiter, and adds one. The message's last line
 * break becomes the line break before that delimiter. */
static bool write_unclosed(Walk *walk, const Node *node, const SmimeMultipart *parts, GError **error)
{
    uint64_t size = blob_size(parts->piece);
    char tail[2] = "";

    if (node->depth == 0 && size >= 2 && !blob_read(parts->piece, size - 2, tail, 2, error))
        return false;
    g_autoptr(Blob) part = blob_slice(parts->piece, 0, tail[1] == '\n' ? size - 1 - (tail[0] == '\r') : size);

    note_repair(walk);
    if (!write_part(walk, part, node, error))
        return false;
    sink_printf(walk->out, "\r%s--\r\n", parts->needle);
    return true;
}

/* `parts` has read the preamble. */
static bool write_parts(Walk *walk, const Node *node, SmimeMultipart *parts, GError **error)
{
    if (!write_outer_text(walk, parts->piece, error))
        return false;
    write_delimiter(walk, parts);
    while (parts->delimiter == SMIME_DELIMITER_PART) {
        if (!smime_multipart_next(parts, error))
            return false;
        if (parts->delimiter == SMIME_DELIMITER_NONE)
            return write_unclosed(walk, node, parts, error);
        if (!write_part(walk, parts->piece, node, error))
            return false;
        write_delimiter(walk, parts);
    }
    g_autoptr(Blob) epilogue = smime_multipart_rest(parts);

    return write_outer_text(walk, epilogue, error);
}

static bool write_multipart(Walk *walk, const Node *node, GError **error)
{
    const char *boundary = smime_multipart_boundary(node->type);

    if (!boundary)
        return write_as_is(walk, node, error);
    for (const Node *outer = node->parent; outer; outer = outer->parent)
        walk->saw_boundary_twice |= g_strcmp0(smime_multipart_boundary(outer->type), boundary) == 0;
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(node->entity->body, boundary);

    if (!smime_multipart_next(parts, error))
        return false;
    if (parts->delimiter == SMIME_DELIMITER_NONE)
        return write_as_is(walk, node, error);
    walk->safe &= g_str_is_ascii(boundary);
    write_container_header(walk, node);
    /* RFC 1847 2.1: nothing within a multipart/signed may change. */
    if (!walk->read_only && g_mime_content_type_is_type(node->type, "multipart", "signed"))
        return write_untouched(walk, node, parts, node->entity->body, error);
    return write_parts(walk, node, parts, error);
}

/* A message that was attached directly from an mbox file starts with that file's "From " separator, which is
 * not a header field. */
static Blob *without_mbox_line(Blob *message, GError **error)
{
    char head[SMIME_LINE_MAX] = "";

    if (!blob_read(message, 0, head, MIN(blob_size(message), sizeof head - 1), error))
        return NULL;
    const char *lf = strchr(head, '\n');
    bool separator = lf && g_str_has_prefix(head, "From ") && head[4 + strspn(head + 4, " \t")] != ':'
        && lf[1 + strcspn(lf + 1, ": \r\n")] == ':';
    uint64_t skip = separator ? lf + 1 - head : 0;

    return blob_slice(message, skip, blob_size(message) - skip);
}

static bool write_attached_message(Walk *walk, const Node *node, GError **error)
{
    g_autoptr(Blob) message = without_mbox_line(node->entity->body, error);

    if (!message)
        return false;
    if (blob_size(message) != blob_size(node->entity->body))
        note_repair(walk);
    write_container_header(walk, node);
    if (walk->keep_outer_text) {
        g_autoptr(Blob) line =
            blob_slice(node->entity->body, 0, blob_size(node->entity->body) - blob_size(message));

        smime_write_crlf(line, walk->out);
    }
    return write_part(walk, message, node, error);
}

static bool write_node(Walk *walk, const Node *node, GError **error)
{
    SmimeEncoding encoding = smime_encoding_of(node->entity);
    const char *subtype = g_mime_content_type_get_media_subtype(node->type);

    if (g_mime_content_type_is_type(node->type, "multipart", "*"))
        return (smime_encoding_is_identity(encoding) ? write_multipart : write_as_is)(walk, node, error);
    if (encoding == SMIME_ENCODING_OTHER)
        return write_as_is(walk, node, error);
    /* Of the message types, only message/global and message/global-* may be encoded (RFC 6532 3.7, RFC
     * 6533). */
    if (!g_mime_content_type_is_type(node->type, "message", "*") || !smime_encoding_is_identity(encoding)
        || g_ascii_strncasecmp(subtype, "global", strlen("global")) == 0)
        return write_leaf(walk, node, error);
    return (g_ascii_strcasecmp(subtype, "rfc822") == 0 ? write_attached_message : write_as_is)(walk, node,
                                                                                               error);
}

static Blob *write_content(const SmimeEntity *message, Walk *walk, GError **error)
{
    g_autoptr(SmimeEntity) content = smime_canonical_content(message);
    g_autoptr(GMimeContentType) type = smime_entity_type(content);
    Node node = {.entity = content, .type = type};

    if (!smime_type_or_encoding_conflicts(content)) {
        g_autoptr(Sink) repaired = walk->out = spool_new();

        walk->safe = true;
        if (!write_node(walk, &node, error))
            return NULL;
        if (!walk->saw_boundary_twice)
            return spool_finish(repaired, error);
    }

    g_autoptr(Sink) spool = walk->out = spool_new();
    g_autoptr(Blob) whole = smime_entity_serialize(content, error);
    g_autoptr(Blob) header = node.header =
        whole ? blob_slice(whole, 0, blob_size(whole) - blob_size(content->body)) : NULL;

    walk->safe = true;
    walk->counter.parts = 0;
    return header && write_untouched(walk, &node, NULL, whole, error) ? spool_finish(spool, error) : NULL;
}

Blob *smime_canonicalize(const SmimeEntity *message, const Limits *limits, bool *relay_safe, GError **error)
{
    Walk walk = {.counter = {.limits = limits}};
    Blob *result =
        smime_header_check_content_limits(message, error) ? write_content(message, &walk, error) : NULL;

    *relay_safe = result && walk.safe;
    if (!result || walk.safe)
        return result;
    /* The header of a multipart or attached message is written before its content is read. The "7bit" in such
     * a header may be wrong for this content, so write it all again with the original values. */
    blob_unref(result);
    walk = (Walk){.counter = {.limits = limits}, .keep_encodings = true};
    result = write_content(message, &walk, error);
    *relay_safe = result && walk.safe;
    return result;
}

Blob *smime_reencode(const SmimeEntity *message, const Limits *limits, GError **error)
{
    return write_content(
        message, &(Walk){.counter = {.limits = limits}, .keep_encodings = true, .keep_outer_text = true},
        error);
}
