/* The standards disagree on whether empty parameters are NULL or absent. We read both, and write NULL:
 * bee2evp crashes without it. */
#include "cms/profile/bign.h"

#include "cms/algorithm/key_operations.h"
#include "crypto/bign/bign.h"

#define B BIGN_ARC
#define SENT .send = true, .null_parameters = true

static const CmsKeyKind key_kinds[] = {
    {"bign128", BIGN_KEY, BIGN_CURVE_256},
    {"bign192", BIGN_KEY, BIGN_CURVE_384},
    {"bign256", BIGN_KEY, BIGN_CURVE_512},
    {0},
};

/* No standard defines a micalg for these digests, so they have "unknown", as RFC 8551 says. */
static const CmsDigest digests[] = {
    {"belt-hash", B "31.81", BIGN_BELT_HASH, "unknown", SENT},
    {"bash256", B "77.11", BIGN_BASH_256, "unknown", SENT},
    {"bash384", B "77.12", BIGN_BASH_384, "unknown", SENT},
    {"bash512", B "77.13", BIGN_BASH_512, "unknown", SENT},
    {0},
};

/* The parameter of bign-with-hspec is only the OID of the digest. */
static bool check_named_digest(const CmsSignatureJob *job, CmsSignatureSetup *setup G_GNUC_UNUSED,
                               GError **error)
{
    AsnReader in = job->algorithm.parameters;
    const char *oid;

    return asn_read_oid(&in, &oid, error)
        && (g_str_equal(oid, job->digest->oid)
            || fail(error, ERROR_INVALID, "bign-with-hspec names the digest %s, but the signer used %s", oid,
                    job->digest->name));
}

static const CmsSignatureScheme signatures[] = {
    {"bign", B "45.15", BIGN_KEY, "bash512", SENT, .min_bits = 512},
    {"bign", B "45.14", BIGN_KEY, "bash384", SENT, .min_bits = 384},
    {"bign", B "45.12", BIGN_KEY, "belt-hash", SENT},
    {"bign", B "45.13", BIGN_KEY, "bash256", SENT},
    {"bign", B "45.11", BIGN_KEY, .any_digest = true, .configure = check_named_digest},
    {"bign", B "45.2.1",
     BIGN_KEY}, /* the key's identifier, as the state PKI's software and SCCAPI write it */
    {0},
};

#define BELT(NAME, bits, number) NAME(bits), B "31." #number, NAME(bits), (bits) / 8

/* STB 34.101.78 allows the first two. */
static const CmsCipher ciphers[] = {
    {BELT(BIGN_BELT_CFB, 256, 33), 16, .send = true},
    {BELT(BIGN_BELT_CTR, 256, 43), 16, .send = true},
    {BELT(BIGN_BELT_CBC, 256, 23), 16, .send = true},
    {BELT(BIGN_BELT_DWP, 256, 63), 16, .tag_size = 8, .send = true},
    {BELT(BIGN_BELT_CFB, 192, 32), 16},
    {BELT(BIGN_BELT_CFB, 128, 31), 16},
    {BELT(BIGN_BELT_CTR, 192, 42), 16},
    {BELT(BIGN_BELT_CTR, 128, 41), 16},
    {BELT(BIGN_BELT_CBC, 192, 22), 16},
    {BELT(BIGN_BELT_CBC, 128, 21), 16},
    {BELT(BIGN_BELT_DWP, 192, 62), 16, .tag_size = 8},
    {BELT(BIGN_BELT_DWP, 128, 61), 16, .tag_size = 8},
    {BELT(BIGN_BELT_ECB, 256, 13)},
    {BELT(BIGN_BELT_ECB, 192, 12)},
    {BELT(BIGN_BELT_ECB, 128, 11)},
    {0},
};

static const CmsMac macs[] = {
    {BIGN_BELT_MAC(256), B "31.53", BIGN_BELT_MAC(256), .key_size = 32, SENT},
    {BIGN_BELT_MAC(192), B "31.52", BIGN_BELT_MAC(192), .key_size = 24},
    {BIGN_BELT_MAC(128), B "31.51", BIGN_BELT_MAC(128), .key_size = 16},
    {"hmac-hbelt", B "47.12", "HMAC", BIGN_BELT_HASH, 32, SENT},
    {0},
};

static const CmsKeyWrap key_wraps[] = {
    {BELT(BIGN_BELT_KWP, 256, 73), .null_parameters = true},
    {BELT(BIGN_BELT_KWP, 192, 72), .null_parameters = true},
    {BELT(BIGN_BELT_KWP, 128, 71), .null_parameters = true},
    {0},
};

static bool open_token(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnBytes token,
                       Secret *key, GError **error)
{
    return cms_transport_unwrap(job->private_key, NULL, token, key, error);
}

static const CmsKeyScheme key_schemes[] = {
    {"bign key transport", B "45.41", BIGN_KEY, SENT, .wrap = cms_transport_plain_wrap, .unwrap = open_token},
    {0},
};

static const char *const capabilities[] = {B "31.33", B "31.43", NULL};

const CmsProfile cms_profile_bign = {
    .name = "bign",
    .key_kinds = key_kinds,
    .digests = digests,
    .ciphers = ciphers,
    .signatures = signatures,
    .key_schemes = key_schemes,
    .macs = macs,
    .key_wraps = key_wraps,
    .password = {B "47.12", .iterations = 50000},
    .capabilities = capabilities,
};
