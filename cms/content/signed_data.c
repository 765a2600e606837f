#include "cms/content/signed_data.h"

#include "cms/algorithm/digest.h"
#include "cms/content/encapsulated.h"
#include "cms/syntax/certificates.h"
#include "cms/syntax/signer_info.h"

static bool load_set(AsnStream *in, AsnReader *set, GError **error)
{
    AsnReader whole;

    return asn_stream_load(in, ASN_SET, &whole, error) && asn_enter(&whole, ASN_SET, set, error);
}

bool cms_signed_data_read_digests(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader set;

    if (!load_set(in, &set, error))
        return false;
    for (CmsAlgorithm digest; asn_more(&set); g_array_append_val(object->digests, digest))
        if (object->digests->len >= object->limits.signers)
            return fail(error, ERROR_LIMIT, "more than %u digest algorithms (max_signers)",
                        object->limits.signers);
        else if (!cms_algorithm_read(&set, &digest, error))
            return false;
    return true;
}

bool cms_signed_data_read_signers(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader set;

    if (!load_set(in, &set, error))
        return false;
    while (asn_more(&set))
        if (!cms_signer_info_read(&set, object, object->signers, error))
            return false;
    return true;
}

bool cms_signed_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_signed_data_read_digests(in, object, error) && cms_encapsulated_read(in, object, error)
        && cms_certificates_load(in, object, error) && cms_signed_data_read_signers(in, object, error);
}

static bool has_choice(const GArray *choices, unsigned tag)
{
    for (unsigned i = 0; i < choices->len; i++)
        if (g_array_index(choices, AsnBytes, i).data[0] == tag)
            return true;
    return false;
}

/* 5.1 */
static unsigned version_of(const CmsObject *object)
{
    if (has_choice(object->cert_choices, ASN_FIELD(3)) || has_choice(object->revocation_infos, ASN_FIELD(1)))
        return 5;
    if (has_choice(object->cert_choices, ASN_FIELD(2)))
        return 4;
    for (unsigned i = 0; i < object->signers->len; i++)
        if (g_array_index(object->signers, CmsSignerInfo, i).version == 3)
            return 3;
    return has_choice(object->cert_choices, ASN_FIELD(1)) || cms_type_of(object->content_type) != CMS_DATA
        ? 3
        : 1;
}

Blob *cms_signed_data_write(const CmsObject *object, Blob *content, GError **error)
{
    g_autoptr(AsnWriter) out = asn_writer_new();

    cms_object_open(out, object->type_oid, version_of(object));
    asn_open(out, ASN_SET);
    for (unsigned i = 0; i < object->digests->len; i++)
        asn_write_raw(out, g_array_index(object->digests, CmsAlgorithm, i).der);
    asn_close_sorted(out);
    cms_encapsulated_write(out, object->content_type, content);
    cms_certificates_write(out, object);
    asn_open(out, ASN_SET);
    for (unsigned i = 0; i < object->signers->len; i++)
        cms_signer_info_write(out, &g_array_index(object->signers, CmsSignerInfo, i));
    asn_close_sorted(out);
    return cms_object_close(out, error);
}

char *cms_signed_data_micalg(const CmsObject *object)
{
    g_autoptr(GPtrArray) words = g_ptr_array_new_null_terminated(1, NULL, true);

    for (unsigned i = 0; i < object->signers->len; i++) {
        const CmsSignerInfo *signer = &g_array_index(object->signers, CmsSignerInfo, i);
        const CmsDigest *digest = signer->unreadable ? NULL : cms_digest_find(&signer->digest, NULL);
        const char *word = digest && digest->micalg ? digest->micalg : "unknown";

        if (!g_ptr_array_find_with_equal_func(words, word, g_str_equal, NULL))
            g_ptr_array_add(words, (char *)word);
    }
    return g_strjoinv(",", (char **)words->pdata);
}
