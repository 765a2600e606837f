#include "crypto/bign/belt.h"

#include "crypto/bign/belt_kernels.h"
#include "crypto/cpu.h"
#include "crypto/ct.h"
#include "crypto/order.h"

#define INLINE __attribute__((always_inline)) static inline

/* A word in three parts that share no bit, so that they may be added as well as XORed. They are in the order
 * in which look-ups deliver them: the outer bytes of a word take one instruction to reach, the inner two. */
typedef struct {
    uint32_t low, high, inner;
} Parts;

/* The standard's G_r: the S-box on each byte, then a rotation by r = 5, 13 or 21. */
typedef Parts Substitution(uint32_t word, unsigned r);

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

INLINE Parts g_by_table(uint32_t word, unsigned r)
{
    size_t t = r / 8, x = word;

    return (Parts){tables[t][x & 255], tables[(t + 3) % 4][x >> 24],
                   order_first(tables[(t + 1) % 4][x >> 8 & 255] ^ tables[(t + 2) % 4][x >> 16 & 255])};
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

static Parts g_by_selection(uint32_t word, unsigned r)
{
    uint32_t out = 0;

    for (unsigned shift = 0; shift < 32; shift += 8)
        out |= (uint32_t)select_from_sbox(word >> shift) << shift;
    return (Parts){rotate(out, r)};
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

INLINE uint32_t xor_parts(uint32_t word, Parts parts)
{
    return order_first(order_first(word ^ parts.low) ^ parts.high) ^ parts.inner;
}

INLINE uint32_t add_parts(uint32_t word, Parts parts)
{
    return order_first(order_first(word + parts.low) + parts.high) + parts.inner;
}

/* Round i without its exchanges. It takes seven key words from `at` on, by `step`. Four of its substitutions
 * wait for each other, so a key word is added to whichever term is there first. */
INLINE Words mix(Substitution *g, const uint32_t *k, Words w, uint32_t i, int at, int step)
{
    w.c = xor_parts(w.c, g(w.d + k[(at + step) % 8], 21));
    w.b = xor_parts(w.b, g(w.a + k[at % 8], 5));
    uint32_t e = xor_parts(i, g(order_first(w.b + k[(at + 3 * step) % 8]) + w.c, 21));
    w.a -= xor_parts(0, g(w.b + k[(at + 2 * step) % 8], 13));
    uint32_t last_key = k[(at + 6 * step) % 8];
    uint32_t keyed_d = order_first(
        add_parts(order_first(w.d + last_key), g(order_first(w.c + k[(at + 4 * step) % 8]) - e, 13)));
    w.b = xor_parts(w.b + e, g(w.a + k[(at + 5 * step) % 8], 21));
    w.c = xor_parts(w.c - e, g(keyed_d, 5));
    w.d = keyed_d - last_key;
    return w;
}

INLINE BeltBlock encrypt_with(Substitution *g, const BeltKey *key, BeltBlock block)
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

/* sum ^ G_r(word), in the fewest instructions rather than the shortest time. */
INLINE uint32_t xor_g(uint32_t sum, uint32_t word, unsigned r)
{
    size_t t = r / 8, x = word;

    sum = order_first(sum ^ tables[t][x & 255]);
    sum = order_first(sum ^ tables[(t + 1) % 4][x >> 8 & 255]);
    x = order_first_index(x >> 16);
    sum = order_first(sum ^ tables[(t + 2) % 4][x & 255]);
    return order_first(sum ^ tables[(t + 3) % 4][x >> 8 & 255]);
}

#define EACH(n) _Pragma("GCC unroll 2") for (size_t n = 0; n < 2; n++)

/* The blocks take each step in turn, as a processor looks too few instructions ahead to overlap whole rounds.
 */
void belt_encrypt_pair(const BeltKey keys[2], BeltBlock blocks[2])
{
    Words w[2] = {split(blocks[0]), split(blocks[1])};
    const volatile BeltKey *k = keys; /* or the compiler copies the words to the stack first */

#pragma GCC unroll 8
    for (unsigned i = 1, at = 0; i <= 8; i++, at += 7) {
        EACH (n)
            w[n].c = xor_g(w[n].c, w[n].d + k[n].word[(at + 1) % 8], 21);
        EACH (n)
            w[n].b = xor_g(w[n].b, w[n].a + k[n].word[at % 8], 5);
        EACH (n) {
            uint32_t b = w[n].b, e = xor_g(i, order_first(b + k[n].word[(at + 3) % 8]) + w[n].c, 21);

            w[n].a -= xor_g(0, b + k[n].word[(at + 2) % 8], 13);
            w[n].b += e;
            w[n].c -= e;
        }
        EACH (n)
            w[n].d += xor_g(0, w[n].c + k[n].word[(at + 4) % 8], 13);
        EACH (n)
            w[n].c = xor_g(w[n].c, w[n].d + k[n].word[(at + 6) % 8], 5);
        EACH (n)
            w[n] = (Words){xor_g(w[n].b, w[n].a + k[n].word[(at + 5) % 8], 21), w[n].d, w[n].a, w[n].c};
    }
    EACH (n)
        blocks[n] = join(w[n].b, w[n].d, w[n].a, w[n].c);
}

static void encrypt_portable(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count)
{
    BeltKey keys[2] = {*key, *key};

    for (; count >= 2; count -= 2, in += 2 * sizeof(BeltBlock), out += 2 * sizeof(BeltBlock)) {
        BeltBlock blocks[2] = {belt_load(in), belt_load(in + BELT_BLOCK_SIZE)};

        belt_encrypt_pair(keys, blocks);
        belt_store(out, blocks[0]);
        belt_store(out + BELT_BLOCK_SIZE, blocks[1]);
    }
    if (count > 0)
        belt_store(out, belt_encrypt(key, belt_load(in)));
    explicit_bzero(keys, sizeof keys);
}

void belt_encrypt_blocks(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2) {
        (cpu_level() >= CPU_AVX512 ? belt_encrypt_avx512 : belt_encrypt_avx2)(key, out, in, count);
        return;
    }
#endif
    encrypt_portable(key, out, in, count);
}

BeltBlock belt_encrypt_secret(const BeltKey *key, BeltBlock block)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2) {
        belt_encrypt_avx2(key, (uint8_t *)&block, (const uint8_t *)&block, 1);
        return block;
    }
#endif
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
