#include "cli/io/whole_file.h"

#include "base/spool.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"

#define MARK_FIELD "Content-Description"
#define MARK " A whole file, protected by sealgate"

enum {
    FIELDS = 3
};

Blob *cli_whole_file_wrap(const Blob *file, bool clear, GError **error)
{
    g_autoptr(Sink) spool = spool_new();
    SmimeEncoding encoding = SMIME_ENCODING_BINARY; /* RFC 8551 3.1.2 */
    SmimeByteScan scan;

    if (!smime_byte_scan(file, &scan, error))
        return NULL;
    if (clear)
        encoding = scan.found & (SMIME_HAS_NUL | SMIME_HAS_8BIT) ? SMIME_ENCODING_BASE64
                                                                 : SMIME_ENCODING_QUOTED_PRINTABLE;
    sink_printf(spool, "Content-Type: %s\r\n" SMIME_ENCODING_FIELD ": %s\r\n" MARK_FIELD ":" MARK "\r\n\r\n",
                scan.found & SMIME_HAS_NUL ? "application/octet-stream" : "text/plain",
                smime_encoding_name(encoding));
    if (!clear) {
        spool_share(file, spool);
        return spool_finish(spool, error);
    }

    g_autoptr(Sink) encoder = smime_encoder_new(encoding, spool);
    blob_write(file, encoder);
    return sink_finish(encoder, error) ? spool_finish(spool, error) : NULL;
}

Blob *cli_whole_file_unwrap(Blob *content, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(SmimeEntity) entity = smime_entity_parse(content, &cause);

    if (error_is(cause, ERROR_SYSTEM)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    if (entity && entity->fields->len == FIELDS && g_strcmp0(smime_entity_get(entity, MARK_FIELD), MARK) == 0)
        return smime_entity_decode(entity, error);
    return blob_ref(content);
}
