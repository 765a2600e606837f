/* GOST 28147-89 as a stream cipher (RFC 5830 6 and 7), for the Russian and the Ukrainian profile. The state
 * is plain bytes, which the caller wipes. CFB encryption indexes memory by key and data; the rest runs in
 * constant time. */
#pragma once

#include "crypto/gost/bulk28147.h"

/* Up to this many bytes at once, CFB encryption runs in constant time too, because RFC 3211 wraps keys with
 * it. */
#define GOST_STREAM_SHORT 128

typedef enum {
    GOST_STREAM_CFB_ENCRYPT,
    GOST_STREAM_CFB_DECRYPT,
    GOST_STREAM_COUNTER,
} GostStreamMode;

typedef struct {
    GostBox box;
    GostBoxTable table;
    uint32_t key[8];
    uint64_t counter;
    uint8_t block[GOST_28147_BLOCK_SIZE];        /* key stream, replaced by ciphertext as it is used up */
    uint8_t stream[GOST_28147_MESHING_INTERVAL]; /* room to work in */
    size_t position;                             /* in the meshing interval, also without meshing */
    GostStreamMode mode;
    bool meshing;
} GostStream;

/* `meshing` is CryptoPro's (RFC 4357 2.3.2), and for CFB only. */
void gost_stream_start(GostStream *stream, const GostSbox *sbox, const uint8_t *key, const uint8_t *iv,
                       GostStreamMode mode, bool meshing);
/* `out` may equal `in`. */
void gost_stream_update(GostStream *stream, uint8_t *out, const uint8_t *in, size_t size);
