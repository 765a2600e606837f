/* Magma (RFC 8891): GOST 28147-89 under param-Z, with big-endian key words and blocks. */
#include "crypto/bytes.h"
#include "crypto/gost/block.h"

#include <pthread.h>

enum {
    BLOCK = GOST_MAGMA_BLOCK_SIZE,
    LANES = 4,
};

/* What byte i of a word adds to the round function, for each of its values. */
static uint32_t table[4][256];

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

static void build_table(void)
{
    const uint64_t *rows = gost_sboxes[0].rows;

    for (int i = 0; i < 4; i++) {
        for (int value = 0; value < 256; value++) {
            uint32_t low = rows[2 * i] >> (60 - 4 * (value % 16)) & 15;
            uint32_t high = rows[2 * i + 1] >> (60 - 4 * (value / 16)) & 15;
            uint32_t word = (high << 4 | low) << 8 * i;

            table[i][value] = word << 11 | word >> 21;
        }
    }
}

static void set_key_by_table(GostRoundKeys *keys, const uint8_t *key)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_table);
    set_key(keys, key);
}

static inline uint32_t round_by_table(uint32_t word)
{
    return (table[0][word & 0xff] | table[1][word >> 8 & 0xff])
        ^ (table[2][word >> 16 & 0xff] | table[3][word >> 24]);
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
            uint32_t next = n2[lane] ^ round_by_table(n1[lane] + key[(i < 24 ? i : ~i) & 7]);

            n2[lane] = n1[lane];
            n1[lane] = next;
        }
    }
    for (int lane = 0; lane < lanes; lane++)
        store(blocks + lane * BLOCK, (uint64_t)n1[lane] << 32 | n2[lane]);
}

static void encrypt_by_table(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    for (; count >= LANES; count -= LANES, blocks += LANES * BLOCK)
        encrypt_lanes(keys->magma.key, blocks, LANES);
    for (; count > 0; count--, blocks += BLOCK)
        encrypt_lanes(keys->magma.key, blocks, 1);
}

const GostBlockCipher gost_magma = {BLOCK, set_key, encrypt_blocks};
const GostBlockCipher gost_magma_tabulated = {BLOCK, set_key_by_table, encrypt_by_table};
