#include "crypto/bign/belt.h"

#include "crypto/ct.h"

/* The standard's G_r: the S-box on each byte, then a rotation by r = 5, 13 or 21. */
typedef uint32_t Substitution(uint32_t word, unsigned r);

/* The S-box rotated by 5, 13, 21 and 29. */
static uint32_t tables[4][256];

static inline uint32_t rotate(uint32_t word, unsigned count)
{
    return word << count | word >> (32 - count);
}

void belt_make_tables(void)
{
    for (unsigned t = 0; t < 4; t++)
        for (unsigned i = 0; i < 256; i++)
            tables[t][i] = rotate(belt_sbox[i], 5 + 8 * t);
}

static inline uint32_t g_by_table(uint32_t word, unsigned r)
{
    unsigned t = r / 8;

    return tables[t][word & 255] ^ tables[(t + 1) % 4][word >> 8 & 255]
        ^ tables[(t + 2) % 4][word >> 16 & 255] ^ tables[(t + 3) % 4][word >> 24];
}

/* Each of the index's five high bits discards half of the S-box; the low three shift what is left. */
static uint8_t select_from_sbox(uint8_t index)
{
    uint64_t rows[32];

#pragma GCC unroll 32
    for (size_t i = 0; i < 32; i++)
        rows[i] = bytes_load_le64(belt_sbox + 8 * i);
#pragma GCC unroll 5
    for (int bit = 4; bit >= 0; bit--) {
        uint64_t upper = ct_mask_from_bit(index >> (3 + bit) & 1);
        size_t half = (size_t)1 << bit;

#pragma GCC unroll 16
        for (size_t i = 0; i < half; i++)
            rows[i] ^= (rows[i] ^ rows[half + i]) & upper;
    }
    return rows[0] >> 8 * (index & 7);
}

static uint32_t g_by_selection(uint32_t word, unsigned r)
{
    uint32_t out = 0;

    for (unsigned shift = 0; shift < 32; shift += 8)
        out |= (uint32_t)select_from_sbox(word >> shift) << shift;
    return rotate(out, r);
}

void belt_expand_key(BeltKey *key, const uint8_t *bytes, size_t size)
{
    uint32_t *k = key->word;

    for (size_t i = 0; i < 8; i++)
        k[i] = bytes_load_le32(bytes + 4 * i % size);
    if (size == 24) {
        k[6] = k[0] ^ k[1] ^ k[2];
        k[7] = k[3] ^ k[4] ^ k[5];
    }
}

typedef struct {
    uint32_t a, b, c, d;
} Words;

static inline Words split(BeltBlock block)
{
    return (Words){(uint32_t)block, (uint32_t)(block >> 32), (uint32_t)(block >> 64), block >> 96};
}

static inline BeltBlock join(uint64_t first, uint64_t second, uint64_t third, uint64_t fourth)
{
    return (BeltBlock)(fourth << 32 | third) << 64 | (second << 32 | first);
}

/* Round i without its exchanges. It takes seven key words from `at` on, by `step`. */
__attribute__((always_inline)) static inline Words mix(Substitution *g, const uint32_t *k, Words w,
                                                       uint32_t i, int at, int step)
{
    w.b ^= g(w.a + k[at % 8], 5);
    w.c ^= g(w.d + k[(at + step) % 8], 21);
    w.a -= g(w.b + k[(at + 2 * step) % 8], 13);
    uint32_t e = g(w.b + w.c + k[(at + 3 * step) % 8], 21) ^ i;
    w.b += e;
    w.c -= e;
    w.d += g(w.c + k[(at + 4 * step) % 8], 13);
    w.b ^= g(w.a + k[(at + 5 * step) % 8], 21);
    w.c ^= g(w.d + k[(at + 6 * step) % 8], 5);
    return w;
}

__attribute__((always_inline)) static inline BeltBlock encrypt_with(Substitution *g, const BeltKey *key,
                                                                    BeltBlock block)
{
    Words w = split(block);

#pragma GCC unroll 8
    for (int i = 1; i <= 8; i++) {
        w = mix(g, key->word, w, i, 7 * i - 7, 1);
        w = (Words){w.b, w.d, w.a, w.c};
    }
    return join(w.b, w.d, w.a, w.c);
}

BeltBlock belt_encrypt(const BeltKey *key, BeltBlock block)
{
    return encrypt_with(g_by_table, key, block);
}

BeltBlock belt_encrypt_secret(const BeltKey *key, BeltBlock block)
{
    return encrypt_with(g_by_selection, key, block);
}

BeltBlock belt_decrypt(const BeltKey *key, BeltBlock block)
{
    Words w = split(block);

#pragma GCC unroll 8
    for (int i = 8; i >= 1; i--) {
        w = mix(g_by_table, key->word, w, i, 7 * i - 1, -1);
        w = (Words){w.c, w.a, w.d, w.b};
    }
    return join(w.c, w.a, w.d, w.b);
}
