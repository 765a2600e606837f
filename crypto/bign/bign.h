/* The names under which EVP offers the Belarusian algorithms after crypto_init(). Names only: no code to
 * link.
 */
#pragma once

/* The arc of STB 34.101. */
#define BIGN_ARC "1.2.112.0.2.0.34.101."

/* Digests: STB 34.101.31 and STB 34.101.77. HMAC and PBKDF2 take them by these names. */
#define BIGN_BELT_HASH "belt-hash"
#define BIGN_BASH_256 "bash256"
#define BIGN_BASH_384 "bash384"
#define BIGN_BASH_512 "bash512"

/* The modes of belt (STB 34.101.31). `bits` is the key's size: 128, 192 or 256. An IV has 16 bytes.
 *
 * ECB and CBC pad as PKCS #7, which STB 34.101.23 B.3 demands. With padding turned off they take whole blocks
 * only: there is no ciphertext stealing. */
#define BIGN_BELT_ECB(bits) "belt-ecb" #bits
#define BIGN_BELT_CBC(bits) "belt-cbc" #bits
#define BIGN_BELT_CFB(bits) "belt-cfb" #bits
#define BIGN_BELT_CTR(bits) "belt-ctr" #bits

/* An AEAD cipher with a tag of 8 bytes. */
#define BIGN_BELT_DWP(bits) "belt-dwp" #bits

/* The key wrap. The IV is the header, and zero unless given. One update adds 16 bytes to a key of 16 to 8192,
 * or removes them and fails if the header is wrong. */
#define BIGN_BELT_KWP(bits) "belt-kwp" #bits

/* An EVP_MAC of 8 bytes. */
#define BIGN_BELT_MAC(bits) "belt-mac" #bits

/* The key type, for EVP_PKEY_is_a(): STB 34.101.45.
 *
 * Signing: EVP_DigestSign and EVP_DigestVerify, or EVP_PKEY_sign and EVP_PKEY_verify on a finished digest.
 * A signature is S0 || S1 as on the wire. The digest is belt-hash, bash384 or bash512 by the curve, or any
 * other of that size that has an OID. X.509 is signed with belt-hash and bash only.
 *
 * Key transport: EVP_PKEY_encrypt() turns a key of 16 to 256 bytes into a token under the zero header, and
 * EVP_PKEY_decrypt() turns it back. All bad tokens fail alike.
 *
 * EVP_PKEY_fromdata() takes "group" with "pub" (x || y) or "priv": octets, each number little-endian. */
#define BIGN_KEY "bign-pubkey"

/* The groups of the security levels 128 (the default), 192 and 256. */
#define BIGN_CURVE_256 "bign-curve256v1"
#define BIGN_CURVE_384 "bign-curve384v1"
#define BIGN_CURVE_512 "bign-curve512v1"
