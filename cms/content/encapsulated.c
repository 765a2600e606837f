#include "cms/content/encapsulated.h"

/* 5.2.1: in PKCS #7 the content has its own ASN.1 type, not OCTET STRING, and the digest covers its contents
 * octets. */
static bool read_content(AsnStream *in, CmsObject *object, GError **error)
{
    if ((asn_stream_peek(in) & ~(unsigned)ASN_CONSTRUCTED) == ASN_OCTET_STRING
        || cms_type_of(object->content_type) == CMS_DATA)
        return asn_stream_read_string(in, ASN_OCTET_STRING, &object->content, error);
    return asn_stream_read_contents(in, &object->content, error);
}

bool cms_encapsulated_read(AsnStream *in, CmsObject *object, GError **error)
{
    if (!asn_stream_enter(in, ASN_SEQUENCE, error) || !asn_stream_read_oid(in, &object->content_type, error))
        return false;
    if (asn_stream_peek(in) != ASN_NONE
        && !(asn_stream_enter(in, ASN_FIELD(0), error) && read_content(in, object, error)
             && asn_stream_leave(in, error)))
        return false;
    return asn_stream_leave(in, error);
}

void cms_encapsulated_write(AsnWriter *out, const char *content_type, Blob *content)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, content_type);
    if (content) {
        asn_open(out, ASN_FIELD(0));
        asn_write_blob(out, ASN_OCTET_STRING, content);
        asn_close(out);
    }
    asn_close(out);
}
