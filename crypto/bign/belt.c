#include "crypto/bign/belt.h"

#include "crypto/bign/belt_kernels.h"
#include "crypto/bign/belt_rounds.h"
#include "crypto/cpu.h"
#include "crypto/ct.h"

uint32_t belt_tables[4][256];

static inline uint32_t rotate(uint32_t word, unsigned count)
{
    return word << count | word >> (32 - count);
}

void belt_make_tables(void)
{
    for (unsigned t = 0; t < 4; t++)
        for (unsigned i = 0; i < 256; i++)
            belt_tables[t][i] = rotate(belt_sbox[i], 5 + 8 * t);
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

static inline Words split(BeltBlock block)
{
    return (Words){(uint32_t)block, (uint32_t)(block >> 32), (uint32_t)(block >> 64), block >> 96};
}

static inline BeltBlock join(Words w)
{
    return (BeltBlock)((uint64_t)w.d << 32 | w.c) << 64 | ((uint64_t)w.b << 32 | w.a);
}

BeltBlock belt_encrypt(const BeltKey *key, BeltBlock block)
{
    return join(encrypt_with(g_by_table, key, split(block)));
}

static void encrypt_portable(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count)
{
    BeltKey keys[2] = {*key, *key};

    for (; count >= 2; count -= 2, in += 2 * sizeof(BeltBlock), out += 2 * sizeof(BeltBlock)) {
        Words w[2] = {split(belt_load(in)), split(belt_load(in + BELT_BLOCK_SIZE))};

        encrypt_pair(keys, w);
        belt_store(out, join(w[0]));
        belt_store(out + BELT_BLOCK_SIZE, join(w[1]));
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
    return join(encrypt_with(g_by_selection, key, split(block)));
}

BeltBlock belt_decrypt(const BeltKey *key, BeltBlock block)
{
    Words w = split(block);

#pragma GCC unroll 8
    for (int i = 8; i >= 1; i--) {
        w = mix(g_by_table, key->word, w, i, 7 * i - 1, -1);
        w = (Words){w.c, w.a, w.d, w.b};
    }
    return join((Words){w.c, w.a, w.d, w.b});
}
