/* SM3's compression function (GB/T 32905 5.3), as its kernels share it. All of them take constant time. */
#pragma once

#include "crypto/bytes.h"
#include "crypto/order.h"

enum {
    SM3_SIZE = 32,
    SM3_BLOCK_SIZE = 64,
    SM3_ROUNDS = 64,
    SM3_WORDS = SM3_ROUNDS + 4, /* of an expanded block */
};

typedef struct {
    uint32_t a, b, c, d, e, f, g, h;
} Sm3Words;

/* For x86-64. */
void sm3_compress_avx2(Sm3Words *chain, const uint8_t *blocks, size_t count);

#define SM3_INLINE __attribute__((always_inline)) static inline

/* For words, and for vectors of them. */
#define SM3_ROTATE(x, count) ((x) << (count) | (x) >> (-(count)&31))

static inline uint32_t sm3_anywhere(uint32_t value)
{
    return value;
}

/* Round j, with W_j and W'_j. The critical path leads from E to the next E, and the steps are ordered so that
 * no other step delays it. `step` is order_now(), or sm3_anywhere() where the compiler has other work to
 * place between the steps. The two terms of FF share no bit. */
SM3_INLINE Sm3Words sm3_round(uint32_t step(uint32_t), Sm3Words v, unsigned j, uint32_t w, uint32_t w_prime)
{
    uint32_t t = j < 16 ? 0x79cc4519 : 0x7a879d8a;
    uint32_t a12 = step(SM3_ROTATE(v.a, 12));
    uint32_t ss1 = step(a12 + SM3_ROTATE(t, j % 32));
    uint32_t tt2 = step(v.h + w);
    uint32_t g = step(SM3_ROTATE(v.f, 19));
    uint32_t gg = step(v.f ^ v.g);

    gg = step(j < 16 ? gg ^ v.e : gg & v.e);
    ss1 = step(ss1 + v.e);
    gg = j < 16 ? gg : step(gg ^ v.g);
    ss1 = step(SM3_ROTATE(ss1, 7));
    tt2 = step(step(tt2 + gg) + ss1);

    uint32_t ss2 = step(ss1 ^ a12);
    uint32_t c = step(SM3_ROTATE(v.b, 9));
    uint32_t bc = step(v.b ^ v.c);
    uint32_t tt1 = step(v.d + w_prime);

    tt1 = j < 16 ? tt1 : step(tt1 + (~bc & v.c));
    tt1 = step(step(tt1 + (j < 16 ? bc ^ v.a : bc & v.a)) + ss2);

    uint32_t by_9 = step(SM3_ROTATE(tt2, 9)), by_17 = step(SM3_ROTATE(tt2, 17));
    return (Sm3Words){tt1, v.a, c, v.c, step(step(tt2 ^ by_9) ^ by_17), v.e, g, v.g};
}

/* Word by word, because going through a vector register would delay the next block. */
SM3_INLINE Sm3Words sm3_chain(volatile Sm3Words *chain, Sm3Words v)
{
    return (Sm3Words){chain->a ^= v.a, chain->b ^= v.b, chain->c ^= v.c, chain->d ^= v.d,
                      chain->e ^= v.e, chain->f ^= v.f, chain->g ^= v.g, chain->h ^= v.h};
}

/* One block, expanded as the rounds need it. */
SM3_INLINE void sm3_compress_block(Sm3Words *chain, const uint8_t *block)
{
    Sm3Words v = *chain;
    uint32_t w[16];

#pragma GCC unroll 16
    for (size_t j = 0; j < 16; j++)
        w[j] = bytes_load_be32(block + 4 * j);
#pragma GCC unroll 64
    for (unsigned j = 0; j < SM3_ROUNDS; j++) {
        unsigned n = j + 4;

        __asm__("" : "+m"(w)); /* the registers are for the rounds */
        if (n >= 16) {
            uint32_t x = w[n % 16] ^ w[(n - 9) % 16] ^ SM3_ROTATE(w[(n - 3) % 16], 15);

            w[n % 16] =
                x ^ SM3_ROTATE(x, 15) ^ SM3_ROTATE(x, 23) ^ SM3_ROTATE(w[(n - 13) % 16], 7) ^ w[(n - 6) % 16];
        }
        v = sm3_round(sm3_anywhere, v, j, w[j % 16], w[j % 16] ^ w[n % 16]);
    }
    sm3_chain(chain, v);
}
