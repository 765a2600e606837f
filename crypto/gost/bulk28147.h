/* GOST 28147-89 for long data, under any S-box: many blocks at once, four keys at once, or a chain of blocks.
 * All is in constant time, except what takes a GostBoxTable: where each round waits for the last, only a
 * table is fast. */
#pragma once

#include "crypto/gost/gost28147.h"

/* One word from each of four blocks or keys. */
typedef uint32_t GostLanes __attribute__((vector_size(16)));

typedef struct {
    GostLanes n1, n2; /* the low halves, and the high ones */
} GostFourBlocks;

/* An S-box in the forms that the kernels read. Plain bytes, none of them secret. */
typedef struct {
    uint8_t low[4][16], high[4][16]; /* the rows for the two nibbles of each byte */
    GostLanes terms[16];             /* the algebraic normal form of all eight rows, a nibble for each */
} GostBox;

/* What each byte of a word adds to the round function. */
typedef struct {
    uint32_t words[4][256];
} GostBoxTable;

/* How many of the four sets of eight rounds take the key words in ascending order. */
typedef enum {
    GOST_DECRYPT = 1,
    GOST_ENCRYPT = 3,
} GostDirection;

void gost_box_prepare(GostBox *box, const GostSbox *sbox);
void gost_box_fill_table(GostBoxTable *table, const GostBox *box);

/* Each block has a key of its own. */
GostFourBlocks gost_28147_four(const GostBox *box, const GostLanes key[8], GostFourBlocks blocks,
                               GostDirection direction);
/* Gives all four blocks the same key. */
void gost_28147_spread_key(GostLanes spread[8], const uint32_t key[8]);

/* Encrypts in place. Magma's blocks are big-endian. */
void gost_28147_blocks(const GostBox *box, const uint32_t key[8], uint8_t *blocks, size_t count,
                       bool big_endian);

/* Each block of `out` is that of `in` plus the encryption of the block of `out` before it, or at first of
 * `feedback`. `out` may equal `in`. */
void gost_28147_chain(const GostBoxTable *table, const uint32_t key[8], uint64_t feedback, uint8_t *out,
                      const uint8_t *in, size_t count);

/* The kernels. Those for many blocks take a multiple of their batch. */
#define GOST_28147_BATCH_AVX2 32
#define GOST_28147_BATCH_AVX512 64

GostFourBlocks gost_28147_four_avx2(const GostBox *box, const GostLanes key[8], GostFourBlocks blocks,
                                    GostDirection direction);
void gost_28147_blocks_avx2(const GostBox *box, const uint32_t key[8], uint8_t *blocks, size_t count,
                            bool big_endian);
void gost_28147_blocks_avx512(const GostBox *box, const uint32_t key[8], uint8_t *blocks, size_t count,
                              bool big_endian);

/* Which key word a round takes. */
static inline int gost_28147_key_index(int round, GostDirection direction)
{
    return (round < 8 * (int)direction ? round : ~round) & 7;
}

/* Adds the round function of `word` to `sum`. The look-ups are summed in the order in which they arrive. The
 * empty statements keep the compiler from choosing another. */
static inline uint32_t gost_28147_round_by_table(const GostBoxTable *table, uint32_t sum, uint32_t word)
{
    uint32_t late = table->words[1][word >> 8 & 0xff] ^ table->words[2][word >> 16 & 0xff];

    sum ^= table->words[0][word & 0xff];
    __asm__("" : "+r"(sum));
    sum ^= table->words[3][word >> 24];
    __asm__("" : "+r"(sum));
    __asm__("" : "+r"(late));
    return sum ^ late;
}
