#include "cms/profile/sm.h"

#include "cms/algorithm/cipher.h"
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"
#include "crypto/sm/sm.h"

#define GM CMS_SM_ARC

static const CmsKeyKind key_kinds[] = {{"sm2", SM_KEY}, {0}};

/* Vendors also write the identifiers of keyless SM3, and of SM2 with SM3. */
static const CmsDigest digests[] = {
    {"sm3", GM "1.401", "SM3", "sm3", .send = true},
    {"sm3", GM "1.401.1", "SM3", "sm3"},
    {"sm3", GM "1.501", "SM3", "sm3"},
    {0},
};

static const CmsDigest digests_35275[] = {
    {"sm3", GM "1.401", "SM3", "sm3", .send = true, .null_parameters = true},
    {0},
};

/* Bouncy Castle accepts only the first identifier. SZCA writes the curve's identifier. */
static const CmsSignatureScheme signatures[] = {
    {"SM2", GM "1.501", SM_KEY, "sm3", .send = true, .check = cms_sm2_check},
    {"SM2", GM "1.301", SM_KEY, "sm3", .check = cms_sm2_check},
    {0},
};

static const CmsSignatureScheme signatures_35275[] = {
    {"SM2", GM "1.301.1", SM_KEY, "sm3", .send = true, .null_parameters = true, .check = cms_sm2_check},
    {0},
};

/* The identifier without a mode means CBC if it has an IV (CFCA), and else ECB (gmcert.org). */
static bool has_its_iv(const CmsCipher *cipher, AsnReader parameters)
{
    return asn_more(&parameters) == (cipher->iv_size > 0);
}

static const CmsCipher ciphers[] = {
    {"sm4-cbc", GM "1.104", "SM4-CBC", 16, 16, .send = true, .variant = CMS_VARIANT_CFCA, .fits = has_its_iv},
    {"sm4-cbc", GM "1.104.2", "SM4-CBC", 16, 16, .send = true},
    {"sm4-ecb", GM "1.104", "SM4-ECB", 16, .padding_optional = true},
    {"sm4-ecb", GM "1.104.1", "SM4-ECB", 16, .padding_optional = true},
    {"sm4-gcm", GM "1.104.8", SM_SM4_GCM, 16, 12, 16, .read_parameters = cms_cipher_read_gcm},
    {0},
};

#define SM2 SM_KEY, .send = true, .wrap = cms_transport_plain_wrap, .unwrap = cms_sm2_unwrap

static const CmsKeyScheme key_schemes[] = {{"SM2", GM "1.301.3", SM2}, {0}};

/* GmSSL reads only the identifier of key exchange, without parameters. */
static const CmsKeyScheme key_schemes_35275[] = {
    {"SM2", GM "1.301.2", SM2, .variant = CMS_VARIANT_GMSSL},
    {"SM2", GM "1.301.3", SM2, .variant = CMS_VARIANT_CFCA, .null_parameters = true, .by_key = true},
    {"SM2", GM "1.301.3", SM2, .null_parameters = true},
    {0},
};

/* The second identifier is the one that OpenSSL knows. */
static const CmsMac macs[] = {
    {"hmac-sm3", GM "1.401.2", "HMAC", "SM3", 32, .send = true},
    {"hmac-sm3", GM "1.401.3.1", "HMAC", "SM3"},
    {0},
};

static const CmsKeyWrap key_wraps[] = {{"sm4-wrap", GM "1.104.11", "SM4-ECB", 16, .run = cms_key_wrap_blocks},
                                       {0}};

#define SHARED                                                                                               \
    .key_kinds = key_kinds, .ciphers = ciphers, .macs = macs, .key_wraps = key_wraps,                        \
    .password = {GM "1.401.2", "sm4-cbc", 300000}, .capabilities = capabilities

static const char *const capabilities[] = {GM "1.104.2", NULL};

const CmsProfile cms_profile_sm = {
    .name = "sm",
    .digests = digests,
    .signatures = signatures,
    .key_schemes = key_schemes,
    SHARED,
};

const CmsProfile cms_profile_sm_35275 = {
    .name = "sm-35275",
    .type_oids =
        {
            [CMS_DATA] = GM "6.1.4.2.1",
            [CMS_SIGNED] = GM "6.1.4.2.2",
            [CMS_ENVELOPED] = GM "6.1.4.2.3",
            [CMS_SIGNED_AND_ENVELOPED] = GM "6.1.4.2.4",
            [CMS_ENCRYPTED] = GM "6.1.4.2.5",
        },
    .least_version = 1,
    .own_variants = CMS_VARIANT_GMSSL | CMS_VARIANT_CFCA,
    .digests = digests_35275,
    .signatures = signatures_35275,
    .key_schemes = key_schemes_35275,
    SHARED,
};
