/* belt's rounds on words, to be inlined where their speed counts: into the cipher and into belt-compress. */
#pragma once

#include "crypto/bign/belt.h"
#include "crypto/order.h"

#define INLINE __attribute__((always_inline)) static inline

/* A word in three parts that share no bit, so that they may be added as well as XORed. They are in the order
 * in which look-ups deliver them: the outer bytes of a word take one instruction to reach, the inner two. */
typedef struct {
    uint32_t low, high, inner;
} Parts;

/* The standard's G_r: the S-box on each byte, then a rotation by r = 5, 13 or 21. */
typedef Parts Substitution(uint32_t word, unsigned r);

typedef struct {
    uint32_t a, b, c, d;
} Words;

/* The S-box rotated by 5, 13, 21 and 29. */
extern uint32_t belt_tables[4][256];

INLINE Parts g_by_table(uint32_t word, unsigned r)
{
    size_t t = r / 8, x = word;

    return (Parts){
        belt_tables[t][x & 255], belt_tables[(t + 3) % 4][x >> 24],
        order_first(belt_tables[(t + 1) % 4][x >> 8 & 255] ^ belt_tables[(t + 2) % 4][x >> 16 & 255])};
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

INLINE Words encrypt_with(Substitution *g, const BeltKey *key, Words w)
{
#pragma GCC unroll 8
    for (int i = 1; i <= 8; i++) {
        w = mix(g, key->word, w, i, 7 * i - 7, 1);
        w = (Words){w.b, w.d, w.a, w.c};
    }
    return (Words){w.b, w.d, w.a, w.c};
}

/* sum ^ G_r(word), in the fewest instructions rather than the shortest time. */
INLINE uint32_t xor_g(uint32_t sum, uint32_t word, unsigned r)
{
    size_t t = r / 8, x = word;

    sum = order_first(sum ^ belt_tables[t][x & 255]);
    sum = order_first(sum ^ belt_tables[(t + 1) % 4][x >> 8 & 255]);
    x = order_first_index(x >> 16);
    sum = order_first(sum ^ belt_tables[(t + 2) % 4][x & 255]);
    return order_first(sum ^ belt_tables[(t + 3) % 4][x >> 8 & 255]);
}

#define EACH(n) _Pragma("GCC unroll 2") for (size_t n = 0; n < 2; n++)

/* The steps of the two blocks are interleaved, because a processor does not look far enough ahead to overlap
 * whole rounds. */
INLINE void encrypt_pair(const BeltKey keys[2], Words w[2])
{
    const volatile BeltKey *k = keys; /* without volatile, the compiler first copies the words to the stack */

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
        w[n] = (Words){w[n].b, w[n].d, w[n].a, w[n].c};
}
