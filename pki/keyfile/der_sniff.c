#include "pki/keyfile/der_sniff.h"

#include "base/secret.h"

PkiFields *pki_fields_parse(const uint8_t *der, size_t size, size_t *used)
{
    const uint8_t *end = der;
    PkiFields *fields = size > 0 ? d2i_ASN1_SEQUENCE_ANY(NULL, &end, (long)size) : NULL;

    *used = end - der;
    ERR_clear_error();
    return fields;
}

static void free_field(ASN1_TYPE *field)
{
    if (field->type != V_ASN1_OBJECT && field->type != V_ASN1_NULL && field->type != V_ASN1_BOOLEAN)
        secret_wipe((void *)ASN1_STRING_get0_data(field->value.asn1_string),
                    ASN1_STRING_length(field->value.asn1_string));
    ASN1_TYPE_free(field);
}

void pki_fields_free(PkiFields *fields)
{
    sk_ASN1_TYPE_pop_free(fields, free_field);
}

static char letter_of(const ASN1_TYPE *field)
{
    switch (field->type) {
    case V_ASN1_SEQUENCE:
        return 'S';
    case V_ASN1_INTEGER:
        return 'I';
    case V_ASN1_OCTET_STRING:
        return 'O';
    case V_ASN1_BIT_STRING:
        return 'B';
    case V_ASN1_OBJECT:
        return 'D';
    case V_ASN1_OTHER:
        return 'T'; /* tagged */
    default:
        return '-';
    }
}

PkiDerKind pki_der_sniff(const PkiFields *fields)
{
    static const struct {
        const char *pattern;
        PkiDerKind kind;
    } kinds[] = {
        {"SSB", PKI_DER_SIGNED},         /* RFC 5280 4.1 */
        {"ISO*", PKI_DER_PKCS8},         /* RFC 5958 2 */
        {"SO", PKI_DER_ENCRYPTED_PKCS8}, /* RFC 5958 3 */
        {"IIIIIIIII*", PKI_DER_RSA_KEY}, /* RFC 8017 A.1.2 */
        {"IIIIII", PKI_DER_DSA_KEY},     /* OpenSSL's own */
        {"IO*", PKI_DER_EC_KEY},         /* RFC 5915 3 */
        {"SB", PKI_DER_PUBLIC_KEY},      /* RFC 5280 4.1 */
        {"II", PKI_DER_PUBLIC_KEY},      /* RFC 8017 A.1.1 */
        {"DT", PKI_DER_PKCS7},           /* RFC 5652 3 */
        {"IS", PKI_DER_PKCS12},          /* RFC 7292 4 */
        {"ISS", PKI_DER_PKCS12},
    };
    char letters[12] = "";

    for (int i = 0; i < sk_ASN1_TYPE_num(fields) && i < (int)sizeof letters - 1; i++)
        letters[i] = letter_of(sk_ASN1_TYPE_value(fields, i));
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++)
        if (g_pattern_match_simple(kinds[i].pattern, letters))
            return kinds[i].kind;
    return PKI_DER_UNKNOWN;
}
