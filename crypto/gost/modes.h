/* The counter mode and the MAC of GOST R 34.13-2015, over either block cipher. The caller wipes the states.
 */
#pragma once

#include "crypto/gost/block.h"

typedef struct {
    const GostBlockCipher *cipher;
    GostRoundKeys keys;
    uint8_t counter[GOST_MAX_BLOCK_SIZE];
    size_t section_size, section_left;
    uint8_t stream[2048];
    size_t stream_size, stream_used;
} GostCtr;

/* The IV is half a block. The key changes after every `section_size` bytes, a number of whole blocks
 * (CTR-ACPKM, RFC 8645); SIZE_MAX gives plain CTR. */
void gost_ctr_start(GostCtr *ctr, const GostBlockCipher *cipher, const uint8_t *key, const uint8_t *iv,
                    size_t section_size);
/* `out` may equal `in`. */
void gost_ctr_update(GostCtr *ctr, uint8_t *out, const uint8_t *in, size_t size);

typedef struct {
    const GostBlockCipher *cipher;
    GostRoundKeys keys;
    uint8_t value[GOST_MAX_BLOCK_SIZE];
    size_t pending; /* bytes added to the value since it was last encrypted */
} GostOmac;

void gost_omac_start(GostOmac *omac, const GostBlockCipher *cipher, const uint8_t *key);
void gost_omac_update(GostOmac *omac, const uint8_t *data, size_t size);
/* The tag is a whole block. */
void gost_omac_finish(GostOmac *omac, uint8_t *tag);
