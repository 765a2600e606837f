#include "crypto/gost/stream28147.h"

#include "crypto/bytes.h"
#include "crypto/gost/add.h"

#include <openssl/crypto.h>

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
    INTERVAL = GOST_28147_MESHING_INTERVAL,
};

static void encrypt_blocks(const GostStream *stream, uint8_t *blocks, size_t size)
{
    gost_28147_blocks(&stream->box, stream->key, blocks, size / BLOCK, false);
}

void gost_stream_start(GostStream *stream, const GostSbox *sbox, const uint8_t *key, const uint8_t *iv,
                       GostStreamMode mode, bool meshing)
{
    gost_box_prepare(&stream->box, sbox);
    if (mode == GOST_STREAM_CFB_ENCRYPT)
        gost_box_fill_table(&stream->table, &stream->box);
    for (int i = 0; i < 8; i++)
        stream->key[i] = bytes_load_le32(key + 4 * i);
    memcpy(stream->block, iv, BLOCK);
    stream->position = 0;
    stream->mode = mode;
    stream->meshing = meshing;
    if (mode == GOST_STREAM_COUNTER) {
        encrypt_blocks(stream, stream->block, BLOCK);
        stream->counter = bytes_load_le64(stream->block);
    }
}

/* As gost_28147_mesh(), but on the four blocks at once. The feedback is then encrypted under the new key. */
static void mesh(GostStream *stream)
{
    GostLanes spread[8];
    GostFourBlocks blocks;

    for (int i = 0; i < 4; i++) {
        blocks.n1[i] = bytes_load_le32(gost_28147_meshing_constant + BLOCK * i);
        blocks.n2[i] = bytes_load_le32(gost_28147_meshing_constant + BLOCK * i + 4);
    }
    gost_28147_spread_key(spread, stream->key);
    blocks = gost_28147_four(&stream->box, spread, blocks, GOST_DECRYPT);
    for (int i = 0; i < 4; i++) {
        stream->key[2 * i] = blocks.n1[i];
        stream->key[2 * i + 1] = blocks.n2[i];
    }
    encrypt_blocks(stream, stream->block, BLOCK);
    OPENSSL_cleanse(spread, sizeof spread);
    OPENSSL_cleanse(&blocks, sizeof blocks);
}

/* The low half counts modulo 2^32, and the high half modulo 2^32 - 1. */
static void write_counters(GostStream *stream, uint8_t *out, size_t size)
{
    uint32_t low = (uint32_t)stream->counter, high = stream->counter >> 32;

    for (size_t i = 0; i < size; i += BLOCK) {
        uint64_t sum = (uint64_t)high + 0x01010104;

        low += 0x01010101;
        high = (uint32_t)(sum + (sum >> 32));
        bytes_store_le64(out + i, (uint64_t)high << 32 | low);
    }
    stream->counter = (uint64_t)high << 32 | low;
}

/* Whole blocks, under one key. */
static void pass_blocks(GostStream *stream, uint8_t *out, const uint8_t *in, size_t size)
{
    if (stream->mode == GOST_STREAM_CFB_ENCRYPT) {
        gost_28147_chain(&stream->table, stream->key, bytes_load_le64(stream->block), out, in, size / BLOCK);
        memcpy(stream->block, out + size - BLOCK, BLOCK);
        return;
    }
    if (stream->mode == GOST_STREAM_COUNTER) {
        write_counters(stream, stream->stream, size);
    } else {
        memcpy(stream->stream, stream->block, BLOCK);
        memcpy(stream->stream + BLOCK, in, size - BLOCK);
        memcpy(stream->block, in + size - BLOCK, BLOCK);
    }
    encrypt_blocks(stream, stream->stream, size);
    gost_add_bytes(out, in, stream->stream, size);
}

static void pass_byte(GostStream *stream, uint8_t *out, uint8_t in)
{
    size_t offset = stream->position % BLOCK;

    if (offset == 0) {
        if (stream->mode == GOST_STREAM_COUNTER)
            write_counters(stream, stream->block, BLOCK);
        encrypt_blocks(stream, stream->block, BLOCK);
    }
    *out = in ^ stream->block[offset];
    stream->block[offset] = stream->mode == GOST_STREAM_CFB_ENCRYPT ? *out : in;
}

void gost_stream_update(GostStream *stream, uint8_t *out, const uint8_t *in, size_t size)
{
    bool by_blocks = stream->mode != GOST_STREAM_CFB_ENCRYPT || size > GOST_STREAM_SHORT;

    for (size_t done = 0, step; done < size; done += step) {
        if (stream->position == INTERVAL) {
            if (stream->meshing)
                mesh(stream);
            stream->position = 0;
        }
        step = size - done < INTERVAL - stream->position ? size - done : INTERVAL - stream->position;
        if (by_blocks && stream->position % BLOCK == 0 && step >= BLOCK) {
            step -= step % BLOCK;
            pass_blocks(stream, out + done, in + done, step);
        } else {
            step = 1;
            pass_byte(stream, out + done, in[done]);
        }
        stream->position += step;
    }
}
