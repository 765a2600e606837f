#include "pki/cert/end_date.h"

#include "asn/reader.h"
#include "base/limits.h"

/* RFC 5280 4.1 */
int64_t pki_der_not_after(const uint8_t *der, size_t size)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    AsnReader in = asn_reader((AsnBytes){der, size}, arena), cert, fields, validity;
    int64_t not_after;

    return asn_enter(&in, ASN_SEQUENCE, &cert, NULL) && asn_enter(&cert, ASN_SEQUENCE, &fields, NULL)
            && asn_skip_optional(&fields, ASN_FIELD(0), NULL)      /* version */
            && asn_read_element(&fields, ASN_INTEGER, NULL, NULL)  /* serialNumber */
            && asn_read_element(&fields, ASN_SEQUENCE, NULL, NULL) /* signature */
            && asn_read_element(&fields, ASN_SEQUENCE, NULL, NULL) /* issuer */
            && asn_enter(&fields, ASN_SEQUENCE, &validity, NULL)
            && asn_read_element(&validity, ASN_ANY, NULL, NULL) /* notBefore */
            && asn_read_time(&validity, &not_after, NULL)
        ? not_after
        : 0;
}
