/* The parameters of the content ciphers: SEQUENCE { iv, dke OPTIONAL }, where only GOST 28147 has a DKE. */
#include "cms/profile/dstu.h"
#include "crypto/dstu/dke.h"

bool cms_dstu_cipher_read(const CmsCipher *cipher, AsnReader *in, CmsCipherSetup *setup, GError **error)
{
    AsnReader fields;
    AsnBytes dke;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_octets(&fields, &setup->iv, error))
        return false;
    if (asn_more(&fields) && g_str_equal(cipher->family, "28147")) {
        if (!asn_read_octets(&fields, &dke, error))
            return false;
        if (dke.size != DSTU_DKE_SIZE)
            return fail(error, ERROR_MALFORMED, "the DKE has %zu bytes, but needs %d", dke.size,
                        DSTU_DKE_SIZE);
        setup->settings[0] = OSSL_PARAM_construct_octet_string(DSTU_PARAM_DKE, (void *)dke.data, dke.size);
    }
    return asn_end(&fields, error);
}

/* DKE no. 1 is the default, but jkurwa needs it to be written explicitly. */
void cms_dstu_28147_write(const CmsCipher *cipher G_GNUC_UNUSED, AsnBytes iv, AsnWriter *out)
{
    uint8_t dke[DSTU_DKE_SIZE];

    dstu_dke_write(dke, &dstu_dke_default);
    asn_open(out, ASN_SEQUENCE);
    asn_write_octets(out, iv);
    asn_write_octets(out, (AsnBytes){dke, sizeof dke});
    asn_close(out);
}
