#include "cms/syntax/object.h"

CmsObject *cms_object_new(CmsType type, const Limits *limits)
{
    AsnArena *arena = asn_arena_new(limits->asn1_depth);
    CmsObject *object = asn_arena_keep(arena, g_new(CmsObject, 1), g_free);

    *object = (CmsObject){
        .arena = arena,
        .limits = *limits,
        .type = type,
        .certs = asn_arena_keep(arena, pki_certs_new(), (GDestroyNotify)g_ptr_array_unref),
        .cert_choices = asn_arena_array(arena, sizeof(AsnBytes)),
        .revocation_infos = asn_arena_array(arena, sizeof(AsnBytes)),
        .digests = asn_arena_array(arena, sizeof(CmsAlgorithm)),
        .signers = asn_arena_array(arena, sizeof(CmsSignerInfo)),
        .recipients = asn_arena_array(arena, sizeof(CmsRecipient)),
    };
    return object;
}

void cms_object_free(CmsObject *object)
{
    if (object)
        asn_arena_free(object->arena);
}

void cms_object_open(AsnWriter *out, const char *type_oid, unsigned version)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, type_oid);
    asn_open(out, ASN_FIELD(0));
    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, version);
}

Blob *cms_object_close(AsnWriter *out, GError **error)
{
    asn_close(out);
    asn_close(out);
    asn_close(out);
    return asn_writer_finish(out, error);
}
