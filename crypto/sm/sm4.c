#include "crypto/sm/sm4.h"

#include "crypto/cpu.h"
#include "crypto/order.h"
#include "crypto/sm/sm4_kernels.h"

#define INLINE __attribute__((always_inline)) static inline

enum {
    OUTER_ROUNDS = 4,
};

/* The standard's tau. */
INLINE uint32_t substitute(const Sm4Tables *tables, uint32_t word)
{
    const uint8_t *sbox = tables->sbox;

    return (sbox[word & 255] | (uint32_t)sbox[word >> 24] << 24)
        | ((uint32_t)sbox[word >> 8 & 255] << 8 | (uint32_t)sbox[word >> 16 & 255] << 16);
}

static uint32_t substitute_key(const Sm4Tables *tables, uint32_t word)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2)
        return sm4_substitute_avx2(tables, word);
#endif
    return substitute(tables, word);
}

/* 7.3 */
void sm4_expand_key(Sm4Key *key, const uint8_t *bytes, bool encrypt)
{
    const Sm4Tables *tables = sm4_tables();
    uint32_t k[4] = {0xa3b1bac6, 0x56aa3350, 0x677d9197, 0xb27022dc};

    for (size_t i = 0; i < 4; i++)
        k[i] ^= bytes_load_be32(bytes + 4 * i);
    for (unsigned i = 0; i < SM4_ROUNDS; i++) {
        uint32_t ck = 0;

        for (unsigned j = 0; j < 4; j++)
            ck = ck << 8 | (7 * (4 * i + j) & 255);
        uint32_t b = substitute_key(tables, k[(i + 1) % 4] ^ k[(i + 2) % 4] ^ k[(i + 3) % 4] ^ ck);
        k[i % 4] ^= b ^ sm4_rotate(b, 13) ^ sm4_rotate(b, 23);
        key->round[encrypt ? i : SM4_ROUNDS - 1 - i] = k[i % 4];
    }
    explicit_bzero(k, sizeof k);
}

/* sum + T(word), in round i. The outer rounds, whose indexes an observer of the cache could best relate to
 * the key, use the small table, as OpenSSL's do. */
INLINE uint32_t add_t(const Sm4Tables *tables, int i, uint32_t sum, uint32_t word)
{
    if (i < OUTER_ROUNDS || i >= SM4_ROUNDS - OUTER_ROUNDS)
        return sum ^ sm4_diffuse(substitute(tables, word));
    return order_first(order_first(sum ^ tables->round[0][word & 255]) ^ tables->round[3][word >> 24])
        ^ order_first(tables->round[1][word >> 8 & 255] ^ tables->round[2][word >> 16 & 255]);
}

/* On one or two blocks. Each round yields the next one's input first, and its own word from that. */
INLINE void run_rounds(const Sm4Tables *tables, const Sm4Key *key, uint32_t (*x)[4], size_t count)
{
    uint32_t input[2];

#pragma GCC unroll 2
    for (size_t n = 0; n < count; n++)
        input[n] = x[n][1] ^ x[n][2] ^ x[n][3] ^ key->round[0];
#pragma GCC unroll 32
    for (int i = 0; i < SM4_ROUNDS; i++)
#pragma GCC unroll 2
        for (size_t n = 0; n < count; n++) {
            uint32_t others = x[n][(i + 2) % 4] ^ x[n][(i + 3) % 4] ^ key->round[(i + 1) % SM4_ROUNDS];

            input[n] = order_first(add_t(tables, i, order_first(others ^ x[n][i % 4]), input[n]));
            x[n][i % 4] = input[n] ^ others;
        }
}

INLINE void load(uint32_t x[4], const uint8_t *in)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        x[i] = bytes_load_be32(in + 4 * i);
}

INLINE void store_reversed(uint8_t *out, const uint32_t x[4])
{
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        bytes_store_be32(out + 4 * i, order_first(x[3 - i]));
}

static void run_blocks_portable(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count)
{
    const Sm4Tables *tables = sm4_tables();

    for (size_t i = 0; i < count; i += 2) {
        size_t first = i * SM4_BLOCK_SIZE, second = i + 1 < count ? first + SM4_BLOCK_SIZE : first;
        uint32_t x[2][4];

        load(x[0], in + first);
        load(x[1], in + second);
        run_rounds(tables, key, x, 2);
        store_reversed(out + first, x[0]);
        store_reversed(out + second, x[1]);
    }
}

static void run_chained_portable(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in,
                                 size_t count)
{
    const Sm4Tables *tables = sm4_tables();
    uint32_t last[4], x[4];

    load(last, chain);
    for (size_t i = 0; i < count; i++) {
        load(x, in + i * SM4_BLOCK_SIZE);
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++)
            x[j] ^= last[j];
        run_rounds(tables, key, &x, 1);
        store_reversed(out + i * SM4_BLOCK_SIZE, x);
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++)
            last[j] = x[3 - j];
    }
    for (size_t j = 0; j < 4; j++)
        bytes_store_be32(chain + 4 * j, last[j]);
}

void sm4_run_blocks(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2) {
        (cpu_level() >= CPU_AVX512 ? sm4_run_blocks_avx512 : sm4_run_blocks_avx2)(key, out, in, count);
        return;
    }
#endif
    run_blocks_portable(key, out, in, count);
}

void sm4_run_chained(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2) {
        (cpu_level() >= CPU_AVX512 ? sm4_run_chained_avx512 : sm4_run_chained_avx2)(key, chain, out, in,
                                                                                    count);
        return;
    }
#endif
    run_chained_portable(key, chain, out, in, count);
}
