#include "cms/content/compressed_data.h"

#include "base/budget.h"
#include "base/secret.h"
#include "base/spool.h"
#include "cms/content/encapsulated.h"

#include <inttypes.h>
#define ZLIB_CONST
#include <zlib.h>

enum {
    PIECE = 64 << 10
};

bool cms_compressed_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    CmsAlgorithm algorithm;

    return cms_algorithm_load(in, &algorithm, error)
        && (g_str_equal(algorithm.oid, CMS_OID_ZLIB) || cms_unsupported("compression", algorithm.oid, error))
        && cms_encapsulated_read(in, object, error)
        && (object->content || fail(error, ERROR_MALFORMED, "it has no content"));
}

/* zlib's window holds decrypted content, so its memory is wiped with the array (of GBytes) that owns it. */
static void *allocate(void *memory, unsigned count, unsigned size)
{
    uint8_t *data;

    g_ptr_array_add(memory, secret_bytes_new((size_t)count * size, &data));
    return data;
}

static void keep(G_GNUC_UNUSED void *memory, G_GNUC_UNUSED void *data)
{
}

static bool inflate_all(z_stream *stream, const Blob *compressed, uint64_t most, Sink *out, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(compressed);
    uint8_t *piece = allocate(stream->opaque, 1, PIECE);
    uint64_t total = 0;

    for (int status = Z_OK; status != Z_STREAM_END;) {
        size_t given;

        if (!blob_cursor_peek(&cursor, 1, &stream->next_in, &given, error))
            return false;
        stream->avail_in = given;
        stream->next_out = piece;
        stream->avail_out = PIECE;
        status = inflate(stream, Z_NO_FLUSH);
        if (status == Z_BUF_ERROR)
            return fail(error, ERROR_MALFORMED, "the compressed content is cut short");
        if (status != Z_OK && status != Z_STREAM_END)
            return fail(error, ERROR_MALFORMED, "the compressed content is damaged: %s",
                        stream->msg ? stream->msg : zError(status));

        size_t taken = given - stream->avail_in, made = PIECE - stream->avail_out;
        cursor.offset += taken;
        total += made;
        if (total > most)
            return budget_exceed(
                error, "the decompressed content is larger than %" PRIu64 " bytes (max_message_size)", most);
        /* The input counts too, because empty blocks take time but give no output. */
        if (!budget_spend(BUDGET_CONTENT, MAX(taken, made), error))
            return false;
        sink_write(out, piece, made);
        if (!sink_check(out, error))
            return false;
    }
    return cursor.offset == blob_size(compressed)
        || fail(error, ERROR_MALFORMED, "other data follows the compressed content");
}

Blob *cms_decompress(const CmsObject *object, const Limits *limits, GError **error)
{
    g_autoptr(GPtrArray) memory = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    g_autoptr(Sink) spool = spool_new();
    z_stream stream = {.zalloc = allocate, .zfree = keep, .opaque = memory};

    g_assert(object->type == CMS_COMPRESSED);
    if (inflateInit(&stream) != Z_OK)
        return fail_null(error, ERROR_SYSTEM, "cannot start zlib");

    bool whole = inflate_all(&stream, object->content, limits->message_size, spool, error);
    inflateEnd(&stream);
    return whole ? spool_finish(spool, error) : NULL;
}
