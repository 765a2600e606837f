#include "cms/cades/oids.h"
#include "cms/cades/references_private.h"

enum {
    ENUMERATED = 0x0a
};

bool cms_answer_id_of(AsnBytes basic_response, AsnArena *arena, CmsAnswerId *id, GError **error)
{
    AsnReader in = asn_reader(basic_response, arena), response, data;

    return asn_enter(&in, ASN_SEQUENCE, &response, error) && asn_enter(&response, ASN_SEQUENCE, &data, error)
        && asn_skip_optional(&data, ASN_FIELD(0), error)
        && asn_read_element(&data, ASN_ANY, &id->responder, error)
        && asn_read_element(&data, ASN_GENERALIZED_TIME, &id->produced_at, error);
}

CmsDigested cms_answer_whole(AsnBytes basic_response, AsnArena *arena)
{
    g_autoptr(AsnWriter) out = asn_writer_new();

    asn_open(out, ASN_SEQUENCE);
    asn_write_string(out, ENUMERATED, (AsnBytes){(const uint8_t *)"", 1}); /* successful */
    asn_open(out, ASN_FIELD(0));
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, CMS_OID_BASIC_OCSP);
    asn_write_octets(out, basic_response);
    asn_close(out);
    asn_close(out);
    asn_close(out);
    return cms_hash_subject(asn_writer_bytes(out), arena);
}

static bool write_hash(AsnWriter *out, CmsDigested subject, const CmsDigest *digest, GError **error)
{
    CmsHash hash;

    if (!cms_hash_make(&subject, digest, &hash, error))
        return false;
    cms_hash_write(out, &hash);
    return true;
}

static bool write_crl_id(AsnWriter *out, const PkiProof *proof, const CmsDigest *digest, AsnArena *arena,
                         GError **error)
{
    g_autoptr(GBytes) der = cms_values_proof_der(proof);
    g_autoptr(ASN1_INTEGER) number = X509_CRL_get_ext_d2i(proof->crl, NID_crl_number, NULL, NULL);

    if (!write_hash(out, cms_hash_subject(asn_bytes_of(der), arena), digest, error))
        return false;
    asn_open(out, ASN_SEQUENCE);
    cms_name_write(out, X509_CRL_get_issuer(proof->crl));
    asn_write_time(out, pki_time(X509_CRL_get0_lastUpdate(proof->crl)));
    if (number)
        asn_write_magnitude(out, (AsnBytes){ASN1_STRING_get0_data(number), ASN1_STRING_length(number)});
    asn_close(out);
    return true;
}

static bool write_answer_id(AsnWriter *out, const PkiProof *proof, const CmsDigest *digest, AsnArena *arena,
                            GError **error)
{
    CmsAnswerId id;

    if (!cms_answer_id_of(asn_bytes_of(proof->answer), arena, &id, error))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_write_raw(out, id.responder);
    asn_write_raw(out, id.produced_at);
    asn_close(out);
    return write_hash(out, cms_answer_whole(asn_bytes_of(proof->answer), arena), digest, error);
}

/* A CrlOcspRef with one list, of one identifier. */
static bool write_status_reference(AsnWriter *out, const PkiProof *proof, const CmsDigest *digest,
                                   AsnArena *arena, GError **error)
{
    const unsigned tags[] = {ASN_SEQUENCE, ASN_FIELD(proof->answer ? 1 : 0), ASN_SEQUENCE, ASN_SEQUENCE,
                             ASN_SEQUENCE};

    for (size_t i = 0; i < G_N_ELEMENTS(tags); i++)
        asn_open(out, tags[i]);
    if (!(proof->answer ? write_answer_id : write_crl_id)(out, proof, digest, arena, error))
        return false;
    for (size_t i = 0; i < G_N_ELEMENTS(tags); i++)
        asn_close(out);
    return true;
}

bool cms_references_write(AsnWriter *out, const GPtrArray *chain, const PkiProof *proofs,
                          const CmsDigest *digest, AsnArena *arena, GError **error)
{
    cms_attribute_open(out, CMS_OID_CERT_REFERENCES);
    asn_open(out, ASN_SEQUENCE);
    for (unsigned i = 1; i < chain->len; i++) {
        asn_open(out, ASN_SEQUENCE);
        if (!write_hash(out, cms_hash_cert(chain->pdata[i], arena), digest, error))
            return false;
        cms_issuer_serial_write(out, chain->pdata[i]);
        asn_close(out);
    }
    asn_close(out);
    cms_attribute_close(out);

    cms_attribute_open(out, CMS_OID_STATUS_REFERENCES);
    asn_open(out, ASN_SEQUENCE);
    for (unsigned i = 0; i + 1 < chain->len; i++)
        if (!write_status_reference(out, &proofs[i], digest, arena, error))
            return false;
    asn_open(out, ASN_SEQUENCE); /* the root's is empty */
    asn_close(out);
    asn_close(out);
    cms_attribute_close(out);
    return true;
}
