#include "cms/profile/dstu.h"

#include "cms/algorithm/cipher.h"
#include "crypto/dstu/dstu.h"

#define U DSTU_ARC
#define KIND(m) "dstu" #m, DSTU_KEY, DSTU_CURVE(m)

static const CmsKeyKind key_kinds[] = {
    {KIND(257)}, {KIND(163)}, {KIND(167)}, {KIND(173)}, {KIND(179)}, {KIND(191)},
    {KIND(233)}, {KIND(307)}, {KIND(367)}, {KIND(431)}, {0},
};

/* Bouncy Castle and gost89 do not compress a block of zeros for the empty message. */
static const uint8_t other_empty_hash[] = {0xda, 0x37, 0xbd, 0xf4, 0x11, 0x45, 0xe3, 0x9e, 0x34, 0x11, 0x17,
                                           0x75, 0xb4, 0x06, 0x46, 0xe8, 0x05, 0x9c, 0x2e, 0x96, 0x9c, 0x14,
                                           0x60, 0xbb, 0x98, 0xab, 0xcc, 0xb2, 0x6f, 0x0f, 0x76, 0xa5};

/* No standard defines a micalg for these digests. Clause 1.10: content is hashed with DKE no. 1 (a DKE is a
 * set of S-boxes), and a verifier may also accept the DKE of the signer's key. */
static const CmsDigest digests[] = {
    {"gost34311", U "2.1", DSTU_HASH, "unknown", .send = true, .key_setting = DSTU_PARAM_DKE,
     .also_of_empty = {other_empty_hash, sizeof other_empty_hash}},
    {"kupyna256", U "2.2.1", DSTU_KUPYNA_256, "unknown", .send = true},
    {"kupyna384", U "2.2.2", DSTU_KUPYNA_384, "unknown", .send = true},
    {"kupyna512", U "2.2.3", DSTU_KUPYNA_512, "unknown", .send = true},
    {0},
};

#define READ(oid, digest) "DSTU 4145", U oid, DSTU_KEY, digest, .check = cms_dstu_signature_check
#define SENT(oid, digest) READ(oid, digest), .send = true, .convert = cms_dstu_signature_write

static const CmsSignatureScheme signatures[] = {
    {SENT("3.1.1", "gost34311")},
    {SENT("3.6.1.1", "kupyna256")},
    {SENT("3.6.2.1", "kupyna384")},
    {SENT("3.6.3.1", "kupyna512")},
    {"DSTU 4145", U "3.1.1.1.1", DSTU_KEY, "gost34311", .check = cms_dstu_signature_check_big_endian},
    /* Without the arc for the basis, which UAPKI also reads. */
    {READ("3.6.1", "kupyna256")},
    {READ("3.6.2", "kupyna384")},
    {READ("3.6.3", "kupyna512")},
    /* As clause 4.3.5 prints them. UAPKI refuses these. */
    {READ("3.3.1", "kupyna256")},
    {READ("3.3.2", "kupyna384")},
    {READ("3.3.3", "kupyna512")},
    {0},
};

#define GOST_28147(evp) evp, 32, 8, .family = "28147", .read_parameters = cms_dstu_cipher_read
#define KALYNA(evp) evp, 32, 32, .family = "kalyna", .read_parameters = cms_dstu_cipher_read

static const CmsCipher ciphers[] = {
    {"dstu28147-cfb", U "1.1.3", GOST_28147(DSTU_28147_CFB), .send = true,
     .write_parameters = cms_dstu_28147_write},
    {"kalyna-cfb", U "1.3.3.2", KALYNA(DSTU_KALYNA_CFB), .send = true,
     .write_parameters = cms_cipher_write_iv_sequence},
    {"dstu28147-ctr", U "1.1.2", GOST_28147(DSTU_28147_CTR)},
    {"kalyna-cbc", U "1.3.5.2", KALYNA(DSTU_KALYNA_CBC)},
    {0},
};

#define DH(name, oid, suite, digest)                                                                         \
    name, U oid, DSTU_KEY, suite, digest, .agreement = true, .write_curve = cms_dstu_curve_write
#define PLAIN(...) DH("DSTU 4145 DH", __VA_ARGS__), .unwrap = cms_dstu_kari_unwrap_without_cofactor
/* jkurwa requires the UKM. */
#define COFACTOR(...)                                                                                        \
    DH("DSTU 4145 cofactor DH", __VA_ARGS__),                                                                \
        .send = true, .ukm_size = 64, .write_ephemeral = cms_dstu_ephemeral_write,                           \
        .write_parameters = cms_dstu_kari_write, .wrap = cms_dstu_kari_wrap, .unwrap = cms_dstu_kari_unwrap

/* We send the KDF and key wrap that belong to the content's cipher, and read any combination. */
static const CmsKeyScheme key_schemes[] = {
    {COFACTOR("3.4", "28147", DSTU_HASH_SECRET)},
    {COFACTOR("3.7", "kalyna", DSTU_KUPYNA_256_SECRET)},
    {PLAIN("3.5", "28147", DSTU_HASH_SECRET)},
    {PLAIN("3.8", "kalyna", DSTU_KUPYNA_256_SECRET)},
    {0},
};

/* The key has 32 bytes, because the key wraps support no other size. */
static const CmsMac macs[] = {
    {"hmac-gost34311", U "1.2", "HMAC", DSTU_HASH, 32, .send = true, .null_parameters = true},
    {"kupyna-mac256", U "2.2.4", DSTU_KUPYNA_MAC, .key_size = 32, .send = true},
    {0},
};

static const CmsKeyWrap key_wraps[] = {
    {"dstu28147-wrap", U "1.1.5", DSTU_28147_WRAP, 32, .null_parameters = true},
    {"kalyna-wrap", U "1.3.11", DSTU_KALYNA_WRAP, 32, .null_parameters = true},
    {0},
};

static const char *const capabilities[] = {U "1.3.3.2", U "1.1.3", NULL};

const CmsProfile cms_profile_dstu = {
    .name = "dstu",
    .key_kinds = key_kinds,
    .digests = digests,
    .ciphers = ciphers,
    .signatures = signatures,
    .key_schemes = key_schemes,
    .macs = macs,
    .key_wraps = key_wraps,
    .password = {U "1.2", .iterations = 20000},
    .capabilities = capabilities,
    .least_cades = CMS_CADES_BES,
    .every_signature = true,
    .certificates = {.key_id_digest = DSTU_HASH, .agreement_only = true},
};
