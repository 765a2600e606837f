/* The names under which EVP offers the Ukrainian algorithms after crypto_init(). Names only: no code to link.
 */
#pragma once

#define DSTU_ARC "1.2.804.2.1.1.1.1."

/* GOST 34.311 with DKE no. 1. HMAC and PBKDF2 take it by this name. The empty message is hashed as one block
 * of zeros. */
#define DSTU_HASH "gost34311"
#define DSTU_HASH_OID DSTU_ARC "2.1"

/* Kupyna (DSTU 7564), and its MAC as an EVP_MAC with a 32-byte key. */
#define DSTU_KUPYNA_256 "kupyna256"
#define DSTU_KUPYNA_384 "kupyna384"
#define DSTU_KUPYNA_512 "kupyna512"
#define DSTU_KUPYNA_MAC "kupyna-mac256"

/* GOST 34.311 and Kupyna-256 without look-up tables, for deriving a key from a secret: in constant time, and
 * much slower at the portable level. */
#define DSTU_HASH_SECRET "gost34311-secret"
#define DSTU_KUPYNA_256_SECRET "kupyna256-secret"

/* 64 octets: the S-box of GOST 28147, rows K1 to K8, high nibble first. It is a setting of DSTU_HASH (at its
 * start) and of the GOST 28147 ciphers and MAC below, where it is DKE no. 1 unless set, and can be read from
 * a key. */
#define DSTU_PARAM_DKE "dke"
#define DSTU_DKE_SIZE 64

/* GOST 28147 without key meshing: a 32-byte key and an 8-byte IV. ECB has no IV and no padding. */
#define DSTU_28147_CFB "dstu28147-cfb"
#define DSTU_28147_CTR "dstu28147-ctr"
#define DSTU_28147_ECB "dstu28147-ecb"
#define DSTU_28147_MAC "dstu28147-mac"

/* Kalyna-256/256 (DSTU 7624): a 32-byte key and IV. CBC is padded as PKCS #7. CFB adds nothing to
 * the length, but has a block size of 32: a short last block comes out of EVP_CipherFinal(), as it takes the
 * end of its key stream. */
#define DSTU_KALYNA_CFB "kalyna-cfb"
#define DSTU_KALYNA_CBC "kalyna-cbc"

/* Key wraps with a 32-byte KEK and no IV, as they draw their own. One update turns a 32-byte key into 44 or
 * 96 bytes, or back, and fails if the check value is wrong. */
#define DSTU_28147_WRAP "dstu28147-wrap"
#define DSTU_KALYNA_WRAP "kalyna-wrap"

/* The key type: DSTU 4145 in polynomial basis. Every key answers to both names in EVP_PKEY_is_a(), whatever
 * the OID and byte order of its encoding, which it keeps. Its "pub" is the compressed point, little-endian.
 *
 * Signing: EVP_DigestSign and EVP_DigestVerify with any digest above. DSTU_HASH then runs under the key's
 * DKE. A signature is r || s, each little-endian, inside an OCTET STRING, as X.509 has it.
 *
 * Generating: the group is DSTU_CURVE(m). The key is little-endian, and names its curve and DKE no. 1.
 *
 * Agreement: EVP_PKEY_derive() gives the shared x, big-endian, in as many bytes as the field has. It uses the
 * cofactor unless the "use-cofactor-flag" of OpenSSL's ECDH is 0. */
#define DSTU_KEY "dstu4145"
#define DSTU_KEY_BIG_ENDIAN "dstu4145-be"
#define DSTU_CURVE(m) "dstu-m" #m

/* DSTU_HASH by another name, which reverses r || s. It is the digest of the big-endian signature OID, since
 * a provider learns nothing else of that OID. */
#define DSTU_HASH_BIG_ENDIAN "gost34311-for-dstu4145-be"
