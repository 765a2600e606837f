/* Magma (RFC 8891): GOST 28147-89 under param-Z, with big-endian key words and blocks. */
#include "crypto/bytes.h"
#include "crypto/gost/block.h"
#include "crypto/gost/bulk28147.h"

#include <pthread.h>

enum {
    BLOCK = GOST_MAGMA_BLOCK_SIZE,
};

static GostBox box;
static GostBoxTable table;

static uint64_t load(const uint8_t *block)
{
    return __builtin_bswap64(bytes_load_le64(block));
}

static void store(uint8_t *block, uint64_t value)
{
    bytes_store_le64(block, __builtin_bswap64(value));
}

static void set_key(GostRoundKeys *keys, const uint8_t *key)
{
    keys->magma.sbox = NULL;
    for (int i = 0; i < 8; i++)
        keys->magma.key[i] = __builtin_bswap32(bytes_load_le32(key + 4 * i));
}

static void encrypt_blocks(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    for (; count > 0; count--, blocks += BLOCK)
        store(blocks, gost_28147_encrypt(&keys->magma, load(blocks)));
}

static void build_tables(void)
{
    gost_box_prepare(&box, gost_sboxes);
    gost_box_fill_table(&table, &box);
}

static void set_key_for_bulk(GostRoundKeys *keys, const uint8_t *key)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_tables);
    set_key(keys, key);
}

/* OMAC brings one block at a time, and the chain has the least latency. */
static void encrypt_bulk(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    static const uint8_t zero[BLOCK];

    if (count != 1) {
        gost_28147_blocks(&box, keys->magma.key, blocks, count, true);
        return;
    }
    gost_28147_chain(&box, &table, keys->magma.key, load(blocks), blocks, zero, 1);
    store(blocks, bytes_load_le64(blocks));
}

const GostBlockCipher gost_magma = {BLOCK, set_key, encrypt_blocks};
const GostBlockCipher gost_magma_bulk = {BLOCK, set_key_for_bulk, encrypt_bulk};
