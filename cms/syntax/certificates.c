#include "cms/syntax/certificates.h"

#include "pki/cert/cost_check.h"

static bool read_choices(AsnReader *in, unsigned tag, const CmsObject *object, GArray *choices,
                         GError **error)
{
    AsnReader set = {0};

    if (asn_peek(in) == tag && !asn_enter(in, tag, &set, error))
        return false;
    while (asn_more(&set)) {
        AsnBytes choice;

        if (choices->len >= object->limits.certificates)
            return fail(error, ERROR_LIMIT,
                        "more than %u certificates or CRLs in one object (max_certificates)",
                        object->limits.certificates);
        if (!asn_read_element(&set, ASN_ANY, &choice, error))
            return false;
        g_array_append_val(choices, choice);
    }
    return true;
}

bool cms_certificates_read(AsnReader *in, CmsObject *object, GError **error)
{
    if (!read_choices(in, ASN_FIELD(0), object, object->cert_choices, error))
        return false;
    for (unsigned i = 0; i < object->cert_choices->len; i++) {
        AsnBytes choice = g_array_index(object->cert_choices, AsnBytes, i);
        g_autoptr(GError) cause = NULL;
        g_autoptr(X509) cert = choice.data[0] == ASN_SEQUENCE ? pki_cost_checked_cert(choice, &cause) : NULL;

        if (error_is(cause, ERROR_LIMIT))
            return fail_with(error, &cause);

        /* A certificate that cannot be parsed is skipped. If it is needed later, it is reported as
         * missing. */
        if (cert)
            pki_certs_add(object->certs, cert);
    }
    return true;
}

bool cms_revocation_infos_read(AsnReader *in, CmsObject *object, GError **error)
{
    return read_choices(in, ASN_FIELD(1), object, object->revocation_infos, error);
}

bool cms_certificates_load(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader set;

    return asn_stream_load_optional(in, ASN_FIELD(0), &set, error)
        && cms_certificates_read(&set, object, error)
        && asn_stream_load_optional(in, ASN_FIELD(1), &set, error)
        && cms_revocation_infos_read(&set, object, error);
}

void cms_certificates_add(CmsObject *object, X509 *cert)
{
    unsigned before = object->certs->len;

    pki_certs_add(object->certs, cert);
    if (object->certs->len > before) {
        AsnBytes der = asn_arena_keep_bytes(object->arena, pki_cert_der(cert));
        g_array_append_val(object->cert_choices, der);
    }
}

static void write_choices(AsnWriter *out, unsigned tag, const GArray *choices)
{
    if (choices->len == 0)
        return;
    asn_open(out, tag);
    for (unsigned i = 0; i < choices->len; i++)
        asn_write_raw(out, g_array_index(choices, AsnBytes, i));
    asn_close_sorted(out);
}

void cms_certificates_write(AsnWriter *out, const CmsObject *object)
{
    write_choices(out, ASN_FIELD(0), object->cert_choices);
    write_choices(out, ASN_FIELD(1), object->revocation_infos);
}
