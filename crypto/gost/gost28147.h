/* The block cipher GOST 28147-89 (RFC 5830), for key wraps and MACs. A block is its eight bytes read
 * little-endian. Nothing here indexes memory by key or data: a row of the S-box fits in a register, and is
 * shifted. */
#pragma once

#include <openssl/params.h>
#include <stdbool.h>
#include <stdint.h>

#define GOST_28147_KEY_SIZE 32
#define GOST_28147_BLOCK_SIZE 8
#define GOST_28147_MAC_SIZE 4
#define GOST_28147_MESHING_INTERVAL 1024

/* Row 0 maps the lowest nibble. A row's hex digits, from the left, are the outputs for 0 to 15. */
typedef struct {
    const char *oid;
    uint64_t rows[8];
} GostSbox;

/* param-Z first; an empty one ends the list. */
extern const GostSbox gost_sboxes[];

/* CryptoPro's S-box for GOST R 34.11-94. It is not accepted as a cipher's S-box. */
extern const GostSbox gost_sbox_hash94;

typedef struct {
    const GostSbox *sbox; /* NULL means param-Z */
    uint32_t key[8];
} Gost28147;

const GostSbox *gost_28147_sbox(const Gost28147 *cipher);
bool gost_28147_set_sbox(Gost28147 *cipher, const char *oid);

/* Takes GOST_PARAM_SBOX, if it is there. */
bool gost_28147_configure(Gost28147 *cipher, const OSSL_PARAM *params);

void gost_28147_set_key(Gost28147 *cipher, const uint8_t *key);
uint64_t gost_28147_encrypt(const Gost28147 *cipher, uint64_t block);
uint64_t gost_28147_decrypt(const Gost28147 *cipher, uint64_t block);

/* The 16 rounds of the MAC. */
uint64_t gost_28147_mac_step(const Gost28147 *cipher, uint64_t block);

/* RFC 4357 2.3.2: moves on to the next key. */
void gost_28147_mesh(Gost28147 *cipher);
extern const uint8_t gost_28147_meshing_constant[GOST_28147_KEY_SIZE];
