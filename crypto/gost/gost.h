/* The names under which EVP offers the GOST algorithms after crypto_init(). Names only: no code to link. */
#pragma once

/* Digests: GOST R 34.11-2012 (RFC 6986). HMAC and PBKDF2 take them by these names. */
#define GOST_STREEBOG_256 "md_gost12_256"
#define GOST_STREEBOG_512 "md_gost12_512"

/* GOST R 34.11-94 (RFC 5831) with CryptoPro's S-box. */
#define GOST_HASH_94 "md_gost94"

/* Key types, for EVP_PKEY_is_a(): GOST R 34.10-2012 (RFC 7091).
 *
 * Signing: EVP_DigestSign and EVP_DigestVerify, or EVP_PKEY_sign and EVP_PKEY_verify on a finished digest.
 * A signature is s || r as on the wire. The digest is the Streebog of the key's size, and no other.
 *
 * Generating: the group is "cryptopro-a", "-b", "-c", "-xcha" (the default), "-xchb", "tc26-256-a" to "-d";
 * "tc26-512-a" (the default) to "-c"; or a dotted OID. A key generated from a template keeps the template's
 * parameter bytes. EVP_PKEY_eq() compares the curve and the point, not those bytes.
 *
 * EVP_PKEY_fromdata() takes "group" with "pub" (x || y) or "priv": octets, each number little-endian.
 *
 * VKO (RFC 7836 4.3): EVP_PKEY_derive() with GOST_PARAM_UKM and, unless it is Streebog-256, "digest". */
#define GOST_KEY_256 "gost2012_256"
#define GOST_KEY_512 "gost2012_512"

/* GOST R 34.10-2001: the same on the five "cryptopro-" groups, with GOST_HASH_94 in signatures and in VKO. */
#define GOST_KEY_2001 "gost2001"

/* Octets: a little-endian number of 1 to 64 bytes. Zero counts as one. */
#define GOST_PARAM_UKM "ukm"

/* GOST 28147-89 in CFB mode with CryptoPro key meshing (RFC 4357 2.3.2): 32-byte key, 8-byte IV. */
#define GOST_28147_CFB "gost89"

/* The key wraps of RFC 4357 6.1 and 6.3. The key is the KEK and the IV is the 8-byte UKM. One update turns a
 * 32-byte key into encryptedKey || macKey (36 bytes) or back, and fails if the MAC is wrong. */
#define GOST_28147_WRAP "gost28147-wrap"
#define GOST_28147_CRYPTOPRO_WRAP "gost28147-cryptopro-wrap"

/* The 4-byte MAC of GOST 28147-89 with key meshing, as an EVP_MAC. "iv" (8 octets) is zero unless set.
 * An empty message is refused: its MAC would not depend on the key. */
#define GOST_28147_MAC "gost-mac"

/* UTF-8, for the ciphers and the MAC: the dotted OID of param-Z (the default) or CryptoPro-A to D. */
#define GOST_PARAM_SBOX "sbox"

/* CTR-ACPKM with the section sizes of CMS. The key has 32 bytes. The IV is the UKM of CMS: half a block, then
 * an 8-byte seed. The OMAC forms are AEAD ciphers with a tag of one block and no associated data. */
#define GOST_KUZNYECHIK_ACPKM "kuznyechik-ctr-acpkm"
#define GOST_KUZNYECHIK_ACPKM_OMAC "kuznyechik-ctr-acpkm-omac"
#define GOST_MAGMA_ACPKM "magma-ctr-acpkm"
#define GOST_MAGMA_ACPKM_OMAC "magma-ctr-acpkm-omac"

/* A size_t, set before the first data: another section size in bytes, a multiple of 16. */
#define GOST_PARAM_SECTION "section"

/* KExp15. The key is the MAC's, then the cipher's (64 bytes), and the IV is half a block. One update turns a
 * 32-byte key into 32 bytes and a block, or back, and fails if the MAC is wrong. */
#define GOST_KUZNYECHIK_KEXP15 "kuznyechik-kexp15"
#define GOST_MAGMA_KEXP15 "magma-kexp15"

/* The KDF of KEG, as an EVP_MAC: a 32-byte key, and an 8-byte seed as the message, give 64 bytes. */
#define GOST_KDF_TREE "gost-kdf-tree"
