/* Magma (RFC 8891): GOST 28147-89 under param-Z, with big-endian key words and blocks. */
#include "crypto/bytes.h"
#include "crypto/cpu.h"
#include "crypto/gost/block.h"
#include "crypto/gost/bulk28147.h"

#include <pthread.h>

enum {
    BLOCK = GOST_MAGMA_BLOCK_SIZE,
    LANES = 4,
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
        keys->magma.key[i] = bytes_load_be32(key + 4 * i);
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

/* Several blocks side by side fill the time that one spends waiting for its look-ups. */
static inline __attribute__((always_inline)) void encrypt_lanes(const uint32_t *key, uint8_t *blocks,
                                                                int lanes)
{
    uint32_t n1[LANES], n2[LANES];

    for (int lane = 0; lane < lanes; lane++) {
        n1[lane] = (uint32_t)load(blocks + lane * BLOCK);
        n2[lane] = load(blocks + lane * BLOCK) >> 32;
    }
#pragma GCC unroll 32
    for (int i = 0; i < 32; i++) {
#pragma GCC unroll 4
        for (int lane = 0; lane < lanes; lane++) {
            uint32_t next = gost_28147_round_by_table(&table, n2[lane],
                                                      n1[lane] + key[gost_28147_key_index(i, GOST_ENCRYPT)]);

            n2[lane] = n1[lane];
            n1[lane] = next;
        }
    }
    for (int lane = 0; lane < lanes; lane++)
        store(blocks + lane * BLOCK, (uint64_t)n1[lane] << 32 | n2[lane]);
}

/* The tables are used on processors without a vector kernel, and for OMAC, which encrypts one block at a
 * time. */
static void encrypt_bulk(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    if (count > 1 && cpu_level() >= CPU_AVX2) {
        gost_28147_blocks(&box, keys->magma.key, blocks, count, true);
        return;
    }
    for (; count >= LANES; count -= LANES, blocks += LANES * BLOCK)
        encrypt_lanes(keys->magma.key, blocks, LANES);
    for (; count > 0; count--, blocks += BLOCK)
        encrypt_lanes(keys->magma.key, blocks, 1);
}

const GostBlockCipher gost_magma = {BLOCK, set_key, encrypt_blocks};
const GostBlockCipher gost_magma_bulk = {BLOCK, set_key_for_bulk, encrypt_bulk};
