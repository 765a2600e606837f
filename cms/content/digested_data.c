#include "cms/content/digested_data.h"

#include "cms/algorithm/digest.h"
#include "cms/content/encapsulated.h"

bool cms_digested_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    g_array_set_size(object->digests, 1);
    return cms_algorithm_load(in, &g_array_index(object->digests, CmsAlgorithm, 0), error)
        && cms_encapsulated_read(in, object, error) && asn_stream_read_octets(in, &object->mac, error);
}

Blob *cms_digested_data_write(Blob *content, bool detached, const CmsOptions *options, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(1);
    g_autoptr(AsnWriter) out = asn_writer_new();
    CmsDigested digested = cms_digested(content, arena);
    CmsOptions effective = *options;
    AsnBytes value;

    cms_options_choose_profile(&effective);

    const CmsDigest *digest = cms_profile_digest(effective.profile, effective.digest, error);
    const char *content_type = cms_options_content_type(&effective);
    if (!digest || !cms_digested_get(&digested, digest, &value, error))
        return NULL;
    cms_object_open(out, cms_type_oid(CMS_DIGESTED, effective.profile),
                    cms_type_of(content_type) == CMS_DATA ? 0 : 2);
    cms_algorithm_write(out, digest->oid, digest->null_parameters);
    cms_encapsulated_write(out, content_type, detached ? NULL : content);
    asn_write_octets(out, value);
    return cms_object_close(out, error);
}

bool cms_digested_data_check(const CmsObject *object, const Blob *content, bool allow_weak, GError **error)
{
    const CmsDigest *digest = cms_digest_find(&g_array_index(object->digests, CmsAlgorithm, 0), error);
    CmsDigested digested = cms_digested(content, object->arena);
    bool equal;

    if (!digest || !cms_digested_compare(&digested, digest, NULL, object->mac, &equal, error))
        return false;
    if (!equal)
        return fail(error, ERROR_INVALID, "the content was changed: its digest does not match");
    return allow_weak || !digest->weak
        || fail(error, ERROR_WEAK, "the digest is %s, which is too weak", digest->name);
}
