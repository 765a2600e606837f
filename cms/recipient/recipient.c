#include "cms/recipient/recipient.h"

bool cms_recipients_add(CmsObject *object, const CmsRecipient *recipient, GError **error)
{
    if (object->recipients->len >= object->limits.recipients)
        return fail(error, ERROR_LIMIT, "more than %u recipients (max_recipients)",
                    object->limits.recipients);
    g_array_append_vals(object->recipients, recipient, 1);
    return true;
}

bool cms_recipient_read_version(AsnReader *in, CmsRecipient *recipient, unsigned version, GError **error)
{
    return asn_read_uint(in, &recipient->version, error)
        && (recipient->version == version
            || fail(error, ERROR_MALFORMED, "it has the unknown version %u", recipient->version));
}
