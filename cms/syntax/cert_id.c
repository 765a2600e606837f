#include "cms/syntax/cert_id.h"

#include "base/budget.h"
#include "base/text.h"

bool cms_cert_id_decode(const AsnReader *where, AsnBytes issuer, AsnBytes serial, CmsCertId *out,
                        GError **error)
{
    if (!budget_spend_decoding(issuer.size, error))
        return false;
    out->issuer = asn_arena_keep(where->arena, d2i_X509_NAME(NULL, &issuer.data, issuer.size),
                                 (GDestroyNotify)X509_NAME_free);
    out->serial = asn_arena_keep(where->arena, d2i_ASN1_INTEGER(NULL, &serial.data, serial.size),
                                 (GDestroyNotify)ASN1_INTEGER_free);
    ERR_clear_error();
    return (out->issuer && out->serial) || asn_expected(where, "an issuer's name and a serial number", error);
}

bool cms_cert_id_read_issuer(AsnReader *in, unsigned tag, CmsCertId *out, GError **error)
{
    AsnReader fields, start = *in;
    AsnBytes issuer, serial;

    return asn_enter(in, tag, &fields, error) && asn_read_element(&fields, ASN_SEQUENCE, &issuer, error)
        && asn_read_element(&fields, ASN_INTEGER, &serial, error) && asn_end(&fields, error)
        && cms_cert_id_decode(&start, issuer, serial, out, error);
}

bool cms_cert_id_read(AsnReader *in, CmsCertId *out, GError **error)
{
    *out = (CmsCertId){0};
    if (asn_peek_string(in, ASN_PRIMITIVE(0)))
        return asn_read_string(in, ASN_PRIMITIVE(0), &out->key_id, error);
    return cms_cert_id_read_issuer(in, ASN_SEQUENCE, out, error);
}

/* The subject key identifier. If the certificate has none, it is the SHA-1 of the key (RFC 5280 4.2.1.2), as
 * in CFCA's software. */
static AsnBytes key_id_of(X509 *cert, uint8_t computed[EVP_MAX_MD_SIZE])
{
    const ASN1_OCTET_STRING *stated = X509_get0_subject_key_id(cert);
    unsigned size = 0;

    if (stated)
        return (AsnBytes){ASN1_STRING_get0_data(stated), ASN1_STRING_length(stated)};
    return (AsnBytes){computed, X509_pubkey_digest(cert, EVP_sha1(), computed, &size) ? size : 0};
}

/* If a certificate has no subject key identifier, Outlook 2010 uses the SHA-1 of the SubjectPublicKeyInfo. */
static bool is_outlook_key_id(AsnBytes id, X509 *cert)
{
    uint8_t computed[EVP_MAX_MD_SIZE];
    unsigned size = 0;

    return id.size == SHA_DIGEST_LENGTH && !X509_get0_subject_key_id(cert)
        && ASN1_item_digest(ASN1_ITEM_rptr(X509_PUBKEY), EVP_sha1(), (void *)X509_get_X509_PUBKEY(cert),
                            computed, &size)
        && asn_bytes_equal(id, (AsnBytes){computed, size});
}

bool cms_cert_id_matches(const CmsCertId *id, X509 *cert)
{
    uint8_t computed[EVP_MAX_MD_SIZE];

    if (!id->issuer)
        return id->key_id.size > 0
            && (asn_bytes_equal(id->key_id, key_id_of(cert, computed))
                || is_outlook_key_id(id->key_id, cert));
    return ASN1_INTEGER_cmp(id->serial, X509_get0_serialNumber(cert)) == 0
        && X509_NAME_cmp(id->issuer, X509_get_issuer_name(cert)) == 0;
}

X509 *cms_cert_id_find(const CmsCertId *id, const GPtrArray *certs)
{
    for (unsigned i = 0; certs && i < certs->len; i++)
        if (cms_cert_id_matches(id, certs->pdata[i]))
            return certs->pdata[i];
    return NULL;
}

char *cms_cert_id_text(const CmsCertId *id)
{
    if (!id->issuer) {
        g_autofree char *hex = text_hex(id->key_id.data, MIN(id->key_id.size, 64));
        return g_strconcat("key identifier ", hex, NULL);
    }

    g_autofree char *serial = pki_serial_text(id->serial);
    g_autofree char *issuer = pki_name_text(id->issuer);
    return g_strdup_printf("serial %s of \"%s\"", serial, issuer);
}

void cms_cert_id_write_issuer(AsnWriter *out, unsigned tag, X509 *cert)
{
    AsnBytes issuer = {0};
    uint8_t *serial = NULL;
    int serial_size = i2d_ASN1_INTEGER(X509_get0_serialNumber(cert), &serial);

    if (serial_size <= 0 || !X509_NAME_get0_der(X509_get_issuer_name(cert), &issuer.data, &issuer.size))
        g_error("out of memory");
    asn_open(out, tag);
    asn_write_raw(out, issuer);
    asn_write_raw(out, (AsnBytes){serial, serial_size});
    asn_close(out);
    OPENSSL_free(serial);
}

void cms_cert_id_write_key(AsnWriter *out, unsigned tag, X509 *cert)
{
    uint8_t computed[EVP_MAX_MD_SIZE];

    asn_write_string(out, tag, key_id_of(cert, computed));
}

void cms_cert_id_write(AsnWriter *out, X509 *cert, bool by_key)
{
    if (by_key)
        cms_cert_id_write_key(out, ASN_PRIMITIVE(0), cert);
    else
        cms_cert_id_write_issuer(out, ASN_SEQUENCE, cert);
}
