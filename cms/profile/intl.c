#include "cms/profile/intl.h"

#include "cms/algorithm/cipher.h"
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/key_wrap.h"

#define NIST_HASH "2.16.840.1.101.3.4.2."
#define NIST_AES "2.16.840.1.101.3.4.1."
#define RSADSI "1.2.840.113549."
#define PKCS1 RSADSI "1.1."
#define SMIME_ALGORITHM RSADSI "1.9.16.3."
#define X962 "1.2.840.10045."

static const CmsKeyKind key_kinds[] = {
    {"rsa3072", "RSA", .bits = 3072},
    {"rsa2048", "RSA", .bits = 2048},
    {"rsa4096", "RSA", .bits = 4096},
    {"p256", "EC", "P-256"},
    {"p384", "EC", "P-384"},
    {"p521", "EC", "P-521"},
    {"ed25519", "ED25519"},
    {"x25519", "X25519"},
    {0},
};

/* RFC 5754 */
static const CmsDigest digests[] = {
    {"sha256", NIST_HASH "1", "SHA256", "sha-256", .send = true},
    {"sha384", NIST_HASH "2", "SHA384", "sha-384", .send = true},
    {"sha512", NIST_HASH "3", "SHA512", "sha-512", .send = true},
    {"sha224", NIST_HASH "4", "SHA224", "sha-224"},
    {"sha1", "1.3.14.3.2.26", "SHA1", "sha-1", .weak = true},
    {"md5", "1.2.840.113549.2.5", "MD5", "md5", .weak = true},
    {0},
};

#define PSS .send = true, .write_parameters = cms_intl_pss_write, .configure = cms_intl_pss_configure

/* RFC 3370, 4056, 5753, 8419 */
static const CmsSignatureScheme signatures[] = {
    {"RSA-PSS", PKCS1 "10", "RSA", .variant = CMS_VARIANT_PSS, PSS},
    {"RSA-PSS", PKCS1 "10", "RSA-PSS", PSS, .bound_digest = cms_intl_pss_bound_digest},
    {"RSA", PKCS1 "1", "RSA", .send = true, .null_parameters = true},
    {"RSA", PKCS1 "11", "RSA", "sha256"},
    {"RSA", PKCS1 "12", "RSA", "sha384"},
    {"RSA", PKCS1 "13", "RSA", "sha512"},
    {"RSA", PKCS1 "14", "RSA", "sha224"},
    {"RSA", PKCS1 "5", "RSA", "sha1"},
    {"RSA", PKCS1 "4", "RSA", "md5"},
    {"ECDSA", X962 "4.3.4", "EC", "sha512", .send = true, .min_bits = 512},
    {"ECDSA", X962 "4.3.3", "EC", "sha384", .send = true, .min_bits = 384},
    {"ECDSA", X962 "4.3.2", "EC", "sha256", .send = true},
    {"ECDSA", X962 "4.3.1", "EC", "sha224"},
    {"ECDSA", X962 "4.1", "EC", "sha1"},
    {"ECDSA", X962 "2.1", "EC"}, /* the key's identifier, as NSS and Windows write it */
    {"Ed25519", "1.3.101.112", "ED25519", "sha512", .send = true, .pure = true},
    {"DSA", "1.2.840.10040.4.3", "DSA", "sha1"},
    {"DSA", "2.16.840.1.101.3.4.3.1", "DSA", "sha224"},
    {"DSA", "2.16.840.1.101.3.4.3.2", "DSA", "sha256"},
    {"DSA", "1.2.840.10040.4.1", "DSA"},
    {0},
};

#define GCM                                                                                                  \
    12, 16, .send = true, .read_parameters = cms_cipher_read_gcm, .write_parameters = cms_cipher_write_gcm

/* RFC 3565, 5084 */
static const CmsCipher ciphers[] = {
    {"aes-256-cbc", NIST_AES "42", "AES-256-CBC", 32, 16, .send = true},
    {"aes-192-cbc", NIST_AES "22", "AES-192-CBC", 24, 16, .send = true},
    {"aes-128-cbc", NIST_AES "2", "AES-128-CBC", 16, 16, .send = true},
    {"aes-256-gcm", NIST_AES "46", "AES-256-GCM", 32, GCM},
    {"aes-192-gcm", NIST_AES "26", "AES-192-GCM", 24, GCM},
    {"aes-128-gcm", NIST_AES "6", "AES-128-GCM", 16, GCM},
    {"des-ede3-cbc", RSADSI "3.7", "DES-EDE3-CBC", 24, 8},
    {"des-cbc", "1.3.14.3.2.7", "DES-CBC", 8, 8},
    {"rc2-cbc", RSADSI "3.2", "RC2-CBC", 16, 8, .read_parameters = cms_intl_rc2_read},
    {0},
};

/* RFC 4231, 3370 */
static const CmsMac macs[] = {
    {"hmac-sha256", RSADSI "2.9", "HMAC", "SHA256", 32, .send = true, .null_parameters = true},
    {"hmac-sha384", RSADSI "2.10", "HMAC", "SHA384", 48, .send = true, .null_parameters = true},
    {"hmac-sha512", RSADSI "2.11", "HMAC", "SHA512", 64, .send = true, .null_parameters = true},
    {"hmac-sha224", RSADSI "2.8", "HMAC", "SHA224"},
    {"hmac-sha1", RSADSI "2.7", "HMAC", "SHA1"},
    {"hmac-sha1", "1.3.6.1.5.5.8.1.2", "HMAC", "SHA1"},
    {0},
};

static const CmsKeyWrap key_wraps[] = {
    {"aes-256-wrap", NIST_AES "45", "AES-256-ECB", 32, .run = cms_key_wrap_blocks},
    {"aes-192-wrap", NIST_AES "25", "AES-192-ECB", 24, .run = cms_key_wrap_blocks},
    {"des-ede3-wrap", SMIME_ALGORITHM "6", "DES3-WRAP", 24}, /* never sent: AES comes first for its size */
    {"aes-128-wrap", NIST_AES "5", "AES-128-ECB", 16, .run = cms_key_wrap_blocks},
    {0},
};

#define AGREEMENT(digest)                                                                                    \
    .agreement = true, .detail = (digest), .omit_originator_parameters = true,                               \
    .write_parameters = cms_intl_ecdh_write
#define X963(digest) AGREEMENT(digest), .wrap = cms_intl_ecdh_wrap, .unwrap = cms_intl_ecdh_unwrap
#define HKDF(digest) AGREEMENT(digest), .wrap = cms_intl_hkdf_wrap, .unwrap = cms_intl_hkdf_unwrap
#define ECDH(digest) "EC", X963(digest)

/* RFC 3560, 3370, 5753, 8418. On the prime curves the cofactor schemes equal the standard ones. */
static const CmsKeyScheme key_schemes[] = {
    {"RSA-OAEP", PKCS1 "7", "RSA", .send = true, .variant = CMS_VARIANT_OAEP,
     .write_parameters = cms_intl_oaep_write, .wrap = cms_intl_oaep_wrap, .unwrap = cms_intl_oaep_unwrap},
    {"RSA", PKCS1 "1", "RSA", .send = true, .null_parameters = true, .implicit_rejection = true,
     .wrap = cms_transport_plain_wrap, .unwrap = cms_intl_rsa_unwrap},
    {"ECDH", "1.3.132.1.11.3", ECDH("SHA512"), .send = true, .min_bits = 512},
    {"ECDH", "1.3.132.1.11.2", ECDH("SHA384"), .send = true, .min_bits = 384},
    {"ECDH", "1.3.132.1.11.1", ECDH("SHA256"), .send = true},
    {"ECDH", "1.3.132.1.11.0", ECDH("SHA224")},
    {"ECDH", "1.3.133.16.840.63.0.2", ECDH("SHA1")},
    {"X25519 with HKDF", SMIME_ALGORITHM "19", "X25519", HKDF("SHA256"), .send = true},
    {"X25519 with HKDF", SMIME_ALGORITHM "20", "X25519", HKDF("SHA384")},
    {"X25519 with HKDF", SMIME_ALGORITHM "21", "X25519", HKDF("SHA512")},
    {"ECDH", "1.3.132.1.11.1", "X25519", X963("SHA256")},
    {"ECDH", "1.3.132.1.11.2", "X25519", X963("SHA384")},
    {"ECDH", "1.3.132.1.11.3", "X25519", X963("SHA512")},
    {"cofactor ECDH", "1.3.132.1.14.3", ECDH("SHA512")},
    {"cofactor ECDH", "1.3.132.1.14.2", ECDH("SHA384")},
    {"cofactor ECDH", "1.3.132.1.14.1", ECDH("SHA256")},
    {"cofactor ECDH", "1.3.132.1.14.0", ECDH("SHA224")},
    {"cofactor ECDH", "1.3.133.16.840.63.0.3", ECDH("SHA1")},
    {0},
};

static const char *const capabilities[] = {
    NIST_AES "46", NIST_AES "6", NIST_AES "42", NIST_AES "22", NIST_AES "2", NULL,
};

const CmsProfile cms_profile_intl = {
    .name = "intl",
    .key_kinds = key_kinds,
    .digests = digests,
    .ciphers = ciphers,
    .signatures = signatures,
    .key_schemes = key_schemes,
    .macs = macs,
    .key_wraps = key_wraps,
    .password = {RSADSI "2.9", "aes-256-cbc", 600000},
    .capabilities = capabilities,
};
