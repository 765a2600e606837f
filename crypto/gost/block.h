/* The block ciphers of GOST R 34.12-2015, for their modes, all of which only ever encrypt.
 *
 * Each comes in two forms with the same results. The plain one runs in constant time, and serves keys that
 * come from a private key. The bulk one may index memory by key and data, and serves a message's content.
 */
#pragma once

#include "crypto/gost/gost28147.h"

#define GOST_KEY_SIZE 32
#define GOST_KUZNYECHIK_BLOCK_SIZE 16
#define GOST_MAGMA_BLOCK_SIZE 8
#define GOST_MAX_BLOCK_SIZE GOST_KUZNYECHIK_BLOCK_SIZE

typedef uint8_t GostKuznyechikBlock __attribute__((vector_size(GOST_KUZNYECHIK_BLOCK_SIZE)));

typedef union {
    GostKuznyechikBlock kuznyechik[10];
    Gost28147 magma;
} GostRoundKeys;

typedef struct {
    size_t block_size;
    void (*set_key)(GostRoundKeys *keys, const uint8_t *key);
    void (*encrypt)(const GostRoundKeys *keys, uint8_t *blocks, size_t count); /* in place */
} GostBlockCipher;

extern const GostBlockCipher gost_kuznyechik, gost_kuznyechik_bulk;
extern const GostBlockCipher gost_magma, gost_magma_bulk;
