#include "pki/cert/hashing.h"

#include "asn/asn.h"
#include "base/progress.h"

bool pki_hash_blob(const Blob *content, PkiHashUpdate *update, EVP_MD_CTX *context, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(content);

    for (AsnBytes chunk; cursor.offset < blob_size(content); cursor.offset += chunk.size) {
        if (!blob_cursor_peek(&cursor, 1, &chunk.data, &chunk.size, error))
            return false;
        if (update(context, chunk.data, chunk.size) <= 0)
            return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
        progress_note("hashing", cursor.offset + chunk.size, blob_size(content));
    }
    return true;
}
