#include "cms/recipient/recipient_read.h"

#include "cms/recipient/kari.h"
#include "cms/recipient/kekri.h"
#include "cms/recipient/ktri.h"
#include "cms/recipient/pwri.h"
#include "cms/syntax/certificates.h"

/* 6.2.5. We know no type of OtherRecipientInfo. */
static bool read_other(AsnReader *in, CmsObject *object G_GNUC_UNUSED, GError **error)
{
    AsnReader fields;
    const char *type;

    return asn_enter(in, ASN_FIELD(4), &fields, error) && asn_read_oid(&fields, &type, error)
        && fail(error, ERROR_MALFORMED, "it is an OtherRecipientInfo of type %s", type);
}

typedef bool Reader(AsnReader *in, CmsObject *object, GError **error);

static Reader *reader_for(unsigned tag)
{
    switch (tag) {
    case ASN_SEQUENCE:
        return cms_ktri_read;
    case ASN_FIELD(1):
        return cms_kari_read;
    case ASN_FIELD(2):
        return cms_kekri_read;
    case ASN_FIELD(3):
        return cms_pwri_read;
    default:
        return read_other;
    }
}

/* 6.2: if we cannot read one RecipientInfo, the other recipients must still be able to decrypt. */
static bool read_recipient(AsnReader *in, CmsObject *object, GError **error)
{
    g_autoptr(GError) cause = NULL;
    AsnReader element;

    if (!asn_split(in, ASN_ANY, &element, error))
        return false;
    if (reader_for(asn_peek(&element))(&element, object, &cause))
        return true;
    if (!error_is(cause, ERROR_MALFORMED))
        return fail_with(error, &cause);

    CmsRecipient other = {CMS_RECIPIENT_OTHER,
                          asn_arena_keep(object->arena, g_strdup(cause->message), g_free)};
    return cms_recipients_add(object, &other, error);
}

static bool read_originator_info(AsnReader *in, CmsObject *object, GError **error)
{
    AsnReader fields;

    return !asn_more(in)
        || (asn_enter(in, ASN_FIELD(0), &fields, error) && cms_certificates_read(&fields, object, error)
            && cms_revocation_infos_read(&fields, object, error) && asn_end(&fields, error));
}

bool cms_recipients_read(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader element, set;

    if (!asn_stream_load_optional(in, ASN_FIELD(0), &element, error)
        || !read_originator_info(&element, object, error) || !asn_stream_load(in, ASN_SET, &element, error)
        || !asn_enter(&element, ASN_SET, &set, error))
        return false;
    do {
        if (!read_recipient(&set, object, error))
            return false;
    } while (asn_more(&set));
    return true;
}
