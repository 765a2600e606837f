#include "cms/read.h"

#include "cms/content/authenticated_data.h"
#include "cms/content/compressed_data.h"
#include "cms/content/digested_data.h"
#include "cms/content/encrypted_data.h"
#include "cms/content/enveloped_data.h"
#include "cms/content/signed_and_enveloped.h"
#include "cms/content/signed_data.h"

/* Each reads the fields that follow the version. */
static bool (*const readers[CMS_TYPE_COUNT])(AsnStream *in, CmsObject *object, GError **error) = {
    [CMS_SIGNED] = cms_signed_data_read,
    [CMS_ENVELOPED] = cms_enveloped_data_read,
    [CMS_SIGNED_AND_ENVELOPED] = cms_signed_and_enveloped_read,
    [CMS_DIGESTED] = cms_digested_data_read,
    [CMS_ENCRYPTED] = cms_encrypted_data_read,
    [CMS_AUTHENTICATED] = cms_authenticated_data_read,
    [CMS_AUTH_ENVELOPED] = cms_auth_enveloped_data_read,
    [CMS_COMPRESSED] = cms_compressed_data_read,
};

static bool read_body(AsnStream *in, Blob *ber, CmsObject *object, GError **error)
{
    uint64_t start = asn_stream_offset(in);

    object->type = cms_type_of(object->type_oid);
    if (object->type == CMS_DATA) {
        object->content_type = object->type_oid;
        if (!asn_stream_read_string(in, ASN_OCTET_STRING, &object->content, error))
            return false;
        object->body = object->content;
        return true;
    }
    if (!readers[object->type])
        return fail(error, ERROR_UNSUPPORTED, "unsupported content type %s (%s)", object->type_oid,
                    cms_type_name(object->type));
    if (!asn_stream_enter(in, ASN_SEQUENCE, error) || !asn_stream_read_uint(in, &object->version, error)
        || !readers[object->type](in, object, error) || !asn_stream_leave(in, error))
        return false;
    object->body = asn_arena_keep(object->arena, blob_slice(ber, start, asn_stream_offset(in) - start),
                                  (GDestroyNotify)blob_unref);
    return true;
}

static CmsObject *refuse(CmsType type, GError **cause, GError **error)
{
    if (error_is(*cause, ERROR_MALFORMED))
        g_prefix_error(cause, "malformed %s: ", type ? cms_type_name(type) : "CMS object");
    g_propagate_error(error, g_steal_pointer(cause));
    return NULL;
}

/* Tries each content type. No two types have the same structure, so at most one parses. If none does, the
 * error is that of the type whose parser got furthest. */
static CmsObject *read_without_content_info(Blob *ber, const Limits *limits, GError **error)
{
    g_autoptr(GError) furthest = NULL;
    CmsType likeliest = CMS_OTHER;
    uint64_t reached = 0;

    for (CmsType type = CMS_SIGNED; type < CMS_TYPE_COUNT; type++) {
        g_autoptr(CmsObject) object = cms_object_new(type, limits);
        g_autoptr(AsnStream) in = asn_stream_new(ber, object->arena);
        g_autoptr(GError) cause = NULL;

        object->type_oid = cms_type_oid(type, NULL);
        if (read_body(in, ber, object, &cause) && asn_stream_end(in, &cause))
            return g_steal_pointer(&object);
        if (error_is(cause, ERROR_SYSTEM))
            return refuse(type, &cause, error);
        if (!furthest || asn_stream_offset(in) > reached) {
            g_clear_error(&furthest);
            furthest = g_steal_pointer(&cause);
            likeliest = type;
            reached = asn_stream_offset(in);
        }
    }
    return refuse(likeliest, &furthest, error);
}

CmsObject *cms_object_read(Blob *ber, const Limits *limits, GError **error)
{
    g_autoptr(CmsObject) object = cms_object_new(CMS_OTHER, limits);
    g_autoptr(AsnStream) in = asn_stream_new(ber, object->arena);
    g_autoptr(GError) cause = NULL;
    bool entered = asn_stream_enter(in, ASN_SEQUENCE, &cause);

    if (entered && asn_stream_peek(in) == ASN_INTEGER)
        return read_without_content_info(ber, limits, error);
    if (entered && asn_stream_read_oid(in, &object->type_oid, &cause)
        && asn_stream_enter(in, ASN_FIELD(0), &cause) && read_body(in, ber, object, &cause)
        && asn_stream_leave(in, &cause) && asn_stream_leave(in, &cause) && asn_stream_end(in, &cause))
        return g_steal_pointer(&object);
    return refuse(object->type, &cause, error);
}
