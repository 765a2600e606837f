#include "cms/nesting.h"

bool cms_nesting_applies(const CmsObject *object)
{
    return object->content_type && cms_type_of(object->content_type) != CMS_OTHER
        && cms_type_of(object->content_type) != CMS_DATA;
}

/* Some senders nest the whole ContentInfo. */
static bool is_content_info(Blob *content, AsnArena *arena)
{
    g_autoptr(AsnStream) in = asn_stream_new(content, arena);

    return asn_stream_enter(in, ASN_SEQUENCE, NULL) && asn_stream_peek(in) == ASN_OID;
}

Blob *cms_nesting_unwrap(const CmsObject *object, Blob *content, GError **error)
{
    g_autoptr(AsnWriter) out = asn_writer_new();
    uint8_t first = 0;

    if (is_content_info(content, object->arena))
        return blob_ref(content);
    if (!blob_read(content, 0, &first, MIN(blob_size(content), 1), error))
        return NULL;
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, object->content_type);
    /* PKCS #7 leaves out the SEQUENCE's tag and length too, so that the version comes first (5.2.1). */
    if (first == ASN_INTEGER) {
        asn_open(out, ASN_FIELD(0));
        asn_write_blob(out, ASN_SEQUENCE, content);
        asn_close(out);
    } else {
        asn_write_blob(out, ASN_FIELD(0), content);
    }
    asn_close(out);
    return asn_writer_finish(out, error);
}
