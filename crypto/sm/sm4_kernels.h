/* What SM4's kernels share.
 *
 * SM4's S-box, like that of AES, is an inversion in GF(256) between two affine maps, and all such fields are
 * isomorphic. So S(x) = leave(invert(enter(x) + c)) + d, with the inversion in the field of AES. The vector
 * kernels keep every byte of the state in the form enter(x), and c is added to the round keys. What a round
 * does after the inversion is then one linear map: byte j of the result, counted from the least significant,
 * is
 *
 *     near(y[j]) + (near + far)(y[j + 1]) + far(y[j + 2]) + far(y[j + 3]) + a constant.
 */
#pragma once

#include "crypto/sm/sm4.h"

/* An affine map of bytes, as the sum of its values for the two nibbles. */
typedef struct {
    uint8_t low[16], high[16];
} Sm4Map;

typedef struct {
    uint8_t sbox[256];
    uint32_t round[4][256]; /* T of each byte of a word, the least significant first */

    Sm4Map enter, enter_key, restore; /* enter(x), enter(x) + c, and the inverse of the first */

    /* For AES-NI, where y has been through SubBytes: the S-box's value, near(y), and (near + far)(y). The map
     * above is also mixed(MixColumns(y)[j]) + unmixed(y[j] + y[j + 1]). */
    Sm4Map after_aes, aes_near, aes_both, mixed, unmixed;

    /* For GFNI. */
    uint64_t near, far;
    uint8_t constant;
} Sm4Tables;

/* Made at the first call. */
const Sm4Tables *sm4_tables(void);

/* For x86-64: the vector versions of the S-box on each byte of a word, of sm4_run_blocks() and of
 * sm4_run_chained(). */
uint32_t sm4_substitute_avx2(const Sm4Tables *tables, uint32_t word);
void sm4_run_blocks_avx2(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count);
void sm4_run_blocks_avx512(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count);
void sm4_run_chained_avx2(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in, size_t count);
void sm4_run_chained_avx512(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in, size_t count);

static inline uint32_t sm4_rotate(uint32_t word, unsigned count)
{
    return word << count | word >> (-count & 31);
}

/* The standard's L. */
static inline uint32_t sm4_diffuse(uint32_t word)
{
    return word ^ sm4_rotate(word, 2) ^ sm4_rotate(word, 10) ^ sm4_rotate(word, 18) ^ sm4_rotate(word, 24);
}
