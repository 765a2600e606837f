#include "cms/profile/gost.h"

#include "cms/algorithm/cipher.h"
#include "crypto/gost/gost.h"

#define T CMS_GOST_TC26
#define C CMS_GOST_CRYPTOPRO

static const CmsKeyKind key_kinds[] = {
    {"gost256", GOST_KEY_256, "cryptopro-xcha"},
    {"gost512", GOST_KEY_512, "tc26-512-a"},
    {"gost256-cpa", GOST_KEY_256, "cryptopro-a"},
    {"gost256-cpb", GOST_KEY_256, "cryptopro-b"},
    {"gost256-cpc", GOST_KEY_256, "cryptopro-c"},
    {"gost256-xcha", GOST_KEY_256, "cryptopro-xcha"},
    {"gost256-xchb", GOST_KEY_256, "cryptopro-xchb"},
    {"gost256-tca", GOST_KEY_256, "tc26-256-a"},
    {"gost256-tcb", GOST_KEY_256, "tc26-256-b"},
    {"gost256-tcc", GOST_KEY_256, "tc26-256-c"},
    {"gost256-tcd", GOST_KEY_256, "tc26-256-d"},
    {"gost512-a", GOST_KEY_512, "tc26-512-a"},
    {"gost512-b", GOST_KEY_512, "tc26-512-b"},
    {"gost512-c", GOST_KEY_512, "tc26-512-c"},
    {0},
};

/* Clause 4 */
static const CmsDigest digests[] = {
    {"streebog256", T "1.2.2", GOST_STREEBOG_256, "gostr3411-2012-256", .send = true,
     .null_parameters = true},
    {"streebog512", T "1.2.3", GOST_STREEBOG_512, "gostr3411-2012-512", .send = true,
     .null_parameters = true},
    {"gost94", C "9", GOST_HASH_94, "gostr3411-94", .weak = true},
    {0},
};

/* Clause 5 uses the OID of the key. GnuTLS writes the signature OID that certificates use. */
static const CmsSignatureScheme signatures[] = {
    {"GOST R 34.10-2012", T "1.1.1", GOST_KEY_256, "streebog256", .send = true, .null_parameters = true},
    {"GOST R 34.10-2012", T "1.1.2", GOST_KEY_512, "streebog512", .send = true, .null_parameters = true},
    {"GOST R 34.10-2012", T "1.3.2", GOST_KEY_256, "streebog256"},
    {"GOST R 34.10-2012", T "1.3.3", GOST_KEY_512, "streebog512"},
    {"GOST R 34.10-2001", C "19", GOST_KEY_2001, "gost94"},
    {"GOST R 34.10-2001", C "3", GOST_KEY_2001, "gost94"},
    {0},
};

#define GOST_28147(sbox)                                                                                     \
    C "21", GOST_28147_CFB, 32, 8, .send = true, .family = "28147", .detail = (sbox),                        \
                                   .read_parameters = cms_gost_28147_read,                                   \
                                   .write_parameters = cms_gost_28147_write, .fits = cms_gost_28147_fits

#define ACPKM(cipher, block)                                                                                 \
    .key_size = 32, .iv_size = (block) / 2 + 8, .send = true, .family = (cipher),                            \
    .read_parameters = cms_gost_acpkm_read, .write_parameters = cms_cipher_write_iv_sequence
#define ACPKM_OMAC(cipher, block) ACPKM(cipher, block), .tag_size = (block), .tag_attribute = T "0.6.1.1"

static const CmsCipher ciphers[] = {
    {"gost28147", GOST_28147(CMS_GOST_SBOX_Z)},
    {"gost28147-cryptopro-a", GOST_28147(C "31.1")},
    {"gost28147-cryptopro-b", GOST_28147(C "31.2")},
    {"gost28147-cryptopro-c", GOST_28147(C "31.3")},
    {"gost28147-cryptopro-d", GOST_28147(C "31.4")},
    {"kuznyechik-ctr-acpkm", T "1.5.2.1", GOST_KUZNYECHIK_ACPKM, ACPKM("kuznyechik", 16)},
    {"kuznyechik-ctr-acpkm-omac", T "1.5.2.2", GOST_KUZNYECHIK_ACPKM_OMAC, ACPKM_OMAC("kuznyechik", 16)},
    {"magma-ctr-acpkm", T "1.5.1.1", GOST_MAGMA_ACPKM, ACPKM("magma", 8)},
    {"magma-ctr-acpkm-omac", T "1.5.1.2", GOST_MAGMA_ACPKM_OMAC, ACPKM_OMAC("magma", 8)},
    {0},
};

#define KARI(digest)                                                                                         \
    .agreement = true, .variant = CMS_VARIANT_KARI, .family = "28147", .detail = (digest), .ukm_size = 8,    \
    .write_parameters = cms_gost_kari_write, .wrap = cms_gost_kari_wrap, .unwrap = cms_gost_kari_unwrap
#define KTRI(digest)                                                                                         \
    .family = "28147", .detail = (digest), .write_parameters = cms_gost_ktri_write,                          \
    .wrap = cms_gost_ktri_wrap, .unwrap = cms_gost_ktri_unwrap

#define KUZNYECHIK .family = "kuznyechik", .detail = GOST_KUZNYECHIK_KEXP15
#define MAGMA .family = "magma", .detail = GOST_MAGMA_KEXP15
#define KEG_KARI                                                                                             \
    .send = true, .agreement = true, .variant = CMS_VARIANT_KARI, .ukm_size = CMS_GOST_KEG_UKM_SIZE,         \
    .write_parameters = cms_gost_kexp15_write, .wrap = cms_gost_kexp15_kari_wrap,                            \
    .unwrap = cms_gost_kexp15_kari_unwrap
#define KEG_KTRI                                                                                             \
    .send = true, .write_parameters = cms_gost_kexp15_write, .wrap = cms_gost_kexp15_ktri_wrap,              \
    .unwrap = cms_gost_kexp15_ktri_unwrap

/* Clause 6. VKO uses Streebog-256 for keys of both sizes. The examples V.5 and V.6 put the key's identifier
 * where 6.1.1 requires that of the agreement. */
static const CmsKeyScheme key_schemes[] = {
    {"VKO", T "1.6.1", GOST_KEY_256, KARI(GOST_STREEBOG_256), .send = true},
    {"VKO", T "1.6.2", GOST_KEY_512, KARI(GOST_STREEBOG_256), .send = true},
    {"VKO", T "1.1.1", GOST_KEY_256, KARI(GOST_STREEBOG_256)},
    {"VKO", T "1.1.2", GOST_KEY_512, KARI(GOST_STREEBOG_256)},
    {"GOST key transport", T "1.1.1", GOST_KEY_256, KTRI(GOST_STREEBOG_256), .send = true},
    {"GOST key transport", T "1.1.2", GOST_KEY_512, KTRI(GOST_STREEBOG_256), .send = true},
    /* The recommendation of 2019. We wrap with the content's cipher, and read any combination. */
    {"KExp15", T "1.7.2.1", GOST_KEY_256, KUZNYECHIK, KEG_KARI},
    {"KExp15", T "1.7.2.1", GOST_KEY_512, KUZNYECHIK, KEG_KARI},
    {"KExp15", T "1.7.1.1", GOST_KEY_256, MAGMA, KEG_KARI},
    {"KExp15", T "1.7.1.1", GOST_KEY_512, MAGMA, KEG_KARI},
    {"KExp15", T "1.7.2.1", GOST_KEY_256, KUZNYECHIK, KEG_KTRI},
    {"KExp15", T "1.7.2.1", GOST_KEY_512, KUZNYECHIK, KEG_KTRI},
    {"KExp15", T "1.7.1.1", GOST_KEY_256, MAGMA, KEG_KTRI},
    {"KExp15", T "1.7.1.1", GOST_KEY_512, MAGMA, KEG_KTRI},
    /* RFC 4490 4 */
    {"VKO", C "96", GOST_KEY_2001, KARI(GOST_HASH_94)},
    {"VKO", C "19", GOST_KEY_2001, KARI(GOST_HASH_94)},
    {"GOST key transport", C "19", GOST_KEY_2001, KTRI(GOST_HASH_94)},
    {0},
};

/* The key has 32 bytes for both digest sizes, because the key wrap supports no longer key. */
static const CmsMac macs[] = {
    {"hmac-streebog256", T "1.4.1", "HMAC", GOST_STREEBOG_256, 32, .send = true, .null_parameters = true},
    {"hmac-streebog512", T "1.4.2", "HMAC", GOST_STREEBOG_512, 32, .send = true, .null_parameters = true},
    {"hmac-gost94", C "10", "HMAC", GOST_HASH_94},
    {0},
};

#define WRAP 32, 8, .write_parameters = cms_gost_wrap_write, .run = cms_gost_wrap_run

/* RFC 4357 6 */
static const CmsKeyWrap key_wraps[] = {
    {"gost28147-cryptopro-wrap", C "13.1", GOST_28147_CRYPTOPRO_WRAP, WRAP},
    {"gost28147-wrap", C "13.0", GOST_28147_WRAP, WRAP},
    {0},
};

/* We follow the text of clause 9.2. The bytes that the clause prints are the OIDs of the keys, not of the
 * digests. */
static const char *const capabilities[] = {T "1.5.2.2", T "1.5.1.2", T "1.5.2.1", T "1.5.1.1",
                                           C "21",      T "1.2.2",   T "1.2.3",   NULL};

const CmsProfile cms_profile_gost = {
    .name = "gost",
    .key_kinds = key_kinds,
    .digests = digests,
    .ciphers = ciphers,
    .signatures = signatures,
    .key_schemes = key_schemes,
    .macs = macs,
    .key_wraps = key_wraps,
    .password = {T "1.4.2", .iterations = 100000},
    .capabilities = capabilities,
};
