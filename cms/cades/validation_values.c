#include "cms/cades/validation_values.h"

#include "base/budget.h"
#include "cms/cades/oids.h"
#include "pki/cert/cost_check.h"

static bool read_list(AsnReader *in, const CmsObject *object, GArray *list, GError **error)
{
    AsnReader items;

    if (!asn_enter(in, ASN_SEQUENCE, &items, error))
        return false;
    for (AsnBytes item; asn_more(&items); g_array_append_val(list, item))
        if (list->len >= object->limits.certificates)
            return fail(error, ERROR_LIMIT,
                        "more than %u values of one kind in a signature (max_certificates)",
                        object->limits.certificates);
        else if (!asn_read_element(&items, ASN_SEQUENCE, &item, error))
            return false;
    return true;
}

static bool read_field(AsnReader *in, unsigned number, const CmsObject *object, GArray *list, GError **error)
{
    AsnReader field;

    return asn_peek(in) != ASN_FIELD(number)
        || (asn_enter(in, ASN_FIELD(number), &field, error) && read_list(&field, object, list, error));
}

static bool read_certs(AsnReader *in, const CmsObject *object, GPtrArray *certs, GError **error)
{
    GArray *list = asn_arena_array(object->arena, sizeof(AsnBytes));

    if (!read_list(in, object, list, error))
        return false;
    for (unsigned i = 0; i < list->len; i++) {
        AsnBytes der = g_array_index(list, AsnBytes, i);
        g_autoptr(X509) cert = pki_cost_checked_cert(der, error);

        if (!cert)
            return false;
        pki_certs_add(certs, cert);
    }
    return true;
}

bool cms_values_read(const CmsObject *object, const CmsSignerInfo *info, CmsValues *values, GError **error)
{
    const CmsAttributes *attributes = &info->unsigned_attributes;
    AsnReader certs, status, fields = {0};

    if (!cms_attributes_single(attributes, CMS_OID_CERT_VALUES, "certificate-values", &certs, error)
        || !cms_attributes_single(attributes, CMS_OID_STATUS_VALUES, "revocation-values", &status, error))
        return false;
    *values = (CmsValues){asn_more(&certs) && asn_more(&status),
                          asn_arena_keep(object->arena, pki_certs_new(), (GDestroyNotify)g_ptr_array_unref),
                          asn_arena_array(object->arena, sizeof(AsnBytes)),
                          asn_arena_array(object->arena, sizeof(AsnBytes))};
    return (!asn_more(&certs) || read_certs(&certs, object, values->certs, error))
        && (!asn_more(&status) || asn_enter(&status, ASN_SEQUENCE, &fields, error))
        && read_field(&fields, 0, object, values->crls, error)
        && read_field(&fields, 1, object, values->answers, error)
        && asn_skip_optional(&fields, ASN_FIELD(2), error) && asn_end(&fields, error);
}

/* A CRL that cannot be parsed is skipped. */
static void add_crls(PkiValidationData *validation_data, const GArray *crls)
{
    for (unsigned i = 0; i < crls->len; i++) {
        AsnBytes der = g_array_index(crls, AsnBytes, i);
        X509_CRL *crl = budget_spend(BUDGET_CONTENT, der.size, NULL)
            ? d2i_X509_CRL(NULL, &der.data, (long)der.size)
            : NULL;

        if (crl)
            pki_validation_data_add_crl(validation_data, crl);
        X509_CRL_free(crl);
    }
    ERR_clear_error();
}

PkiValidationData *cms_values_validation_data(const CmsObject *object, const CmsValues *values)
{
    PkiValidationData *validation_data = pki_validation_data_new();

    add_crls(validation_data, values->crls);
    add_crls(validation_data, object->revocation_infos);
    for (unsigned i = 0; i < values->answers->len; i++) {
        AsnBytes der = g_array_index(values->answers, AsnBytes, i);
        g_autoptr(GBytes) answer = g_bytes_new(der.data, der.size);

        if (pki_cost_check_answer(der, NULL))
            pki_validation_data_add_answer(validation_data, answer);
    }
    return validation_data;
}

GBytes *cms_values_proof_der(const PkiProof *proof)
{
    if (proof->answer)
        return g_bytes_ref(proof->answer);

    int size = MAX(i2d_X509_CRL(proof->crl, NULL), 0);
    uint8_t *der = g_malloc(size), *end = der;
    return g_bytes_new_take(der, size > 0 && i2d_X509_CRL(proof->crl, &end) == size ? size : 0);
}

static void write_proofs(AsnWriter *out, unsigned number, const GArray *proofs, bool answers)
{
    bool open = false;

    for (unsigned i = 0; i < proofs->len; i++) {
        const PkiProof *proof = &g_array_index(proofs, PkiProof, i);

        if (answers != (proof->answer != NULL))
            continue;
        if (!open) {
            asn_open(out, ASN_FIELD(number));
            asn_open(out, ASN_SEQUENCE);
            open = true;
        }

        g_autoptr(GBytes) der = cms_values_proof_der(proof);
        asn_write_raw(out, asn_bytes_of(der));
    }
    if (open) {
        asn_close(out);
        asn_close(out);
    }
}

void cms_values_write(AsnWriter *out, const GPtrArray *chain, const GArray *proofs)
{
    cms_attribute_open(out, CMS_OID_CERT_VALUES);
    asn_open(out, ASN_SEQUENCE);
    for (unsigned i = 1; i < chain->len; i++) {
        g_autoptr(GBytes) der = pki_cert_der(chain->pdata[i]);

        asn_write_raw(out, asn_bytes_of(der));
    }
    asn_close(out);
    cms_attribute_close(out);

    cms_attribute_open(out, CMS_OID_STATUS_VALUES);
    asn_open(out, ASN_SEQUENCE);
    write_proofs(out, 0, proofs, false);
    write_proofs(out, 1, proofs, true);
    asn_close(out);
    cms_attribute_close(out);
}
