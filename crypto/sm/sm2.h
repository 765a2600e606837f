/* SM2 on its one curve: the signature of GB/T 32918.2 and the encryption of GB/T 32918.4. Numbers and
 * coordinates are big-endian. */
#pragma once

#include "crypto/ec/curve.h"

#include <openssl/evp.h>

enum {
    SM2_SIZE = 32, /* of a number, and of an SM3 hash */
    SM2_PAIR_SIZE = 2 * SM2_SIZE,
};

extern EcDomain sm2_domain;

/* It may be copied by assignment. Wipe it after use. */
typedef struct {
    const EcCurve *curve; /* NULL until it has a public key */
    EcPoint point;
    uint8_t coordinates[SM2_PAIR_SIZE];
    bool has_private;
    EcElement d, inverse; /* of 1 + d */
} Sm2Key;

/* A point of SEC 1 2.3.3, compressed or not. */
bool sm2_key_set_public(Sm2Key *key, const uint8_t *in, size_t size);

/* Call this after sm2_key_set_public(). Unlike the other numbers, the private key is little-endian. */
bool sm2_key_set_private(Sm2Key *key, const uint8_t *in, size_t size);

/* Returns an SM3 context that has hashed Z and is ready for the message. NULL on failure. */
EVP_MD_CTX *sm2_start_hash(const Sm2Key *key, const uint8_t *id, size_t size);

/* A signature is r || s. */
__attribute__((warn_unused_result)) bool sm2_sign(const Sm2Key *key, const EcElement *k, const uint8_t *hash,
                                                  uint8_t *signature);
__attribute__((warn_unused_result)) bool sm2_verify(const Sm2Key *key, const uint8_t *hash,
                                                    const uint8_t *signature);

/* C2, which has the size of the message, is passed separately. */
typedef struct {
    uint8_t c1[SM2_PAIR_SIZE], c3[SM2_SIZE];
} Sm2Header;

__attribute__((warn_unused_result)) bool sm2_encrypt(const Sm2Key *key, const EcElement *k, Sm2Header *header,
                                                     uint8_t *c2, const uint8_t *message, size_t size);
__attribute__((warn_unused_result)) bool sm2_decrypt(const Sm2Key *key, const Sm2Header *header,
                                                     uint8_t *message, const uint8_t *c2, size_t size);
