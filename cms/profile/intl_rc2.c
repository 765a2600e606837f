/* The parameters of RC2-CBC (RFC 3370 5.2), which we only read. */
#include "cms/profile/intl.h"

#define KEY_BITS_MAX 1024

/* RFC 2268 6: the usual sizes below 256 bits are given by a code. */
static size_t effective_bits(unsigned version)
{
    static const struct {
        unsigned version, bits;
    } codes[] = {{160, 40}, {120, 64}, {58, 128}};

    for (size_t i = 0; i < G_N_ELEMENTS(codes); i++)
        if (codes[i].version == version)
            return codes[i].bits;
    return version >= 256 && version <= KEY_BITS_MAX && version % 8 == 0 ? version : 0;
}

bool cms_intl_rc2_read(const CmsCipher *cipher, AsnReader *in, CmsCipherSetup *setup, GError **error)
{
    size_t *bits = asn_arena_keep(in->arena, g_new(size_t, 1), g_free);
    AsnReader fields;
    unsigned version;

    if (!asn_enter(in, ASN_SEQUENCE, &fields, error) || !asn_read_uint(&fields, &version, error)
        || !asn_read_octets(&fields, &setup->iv, error) || !asn_end(&fields, error))
        return false;
    *bits = effective_bits(version);
    setup->key_size = *bits / 8;
    setup->settings[0] = OSSL_PARAM_construct_size_t(OSSL_CIPHER_PARAM_RC2_KEYBITS, bits);
    return *bits > 0 || cms_unsupported("content encryption with this key size", cipher->oid, error);
}
