/* The hash functions bash256, bash384 and bash512 (STB 34.101.77). They take constant time. */
#include "crypto/bign/family.h"
#include "crypto/bytes.h"

enum {
    WORDS = 24,
    ROUNDS = 24,
    STATE_SIZE = 8 * WORDS,
};

#define RATE(size) (STATE_SIZE - 2 * (size))

/* The message overwrites the start of the state, so no other buffer is needed. */
typedef struct {
    uint8_t state[STATE_SIZE];
    size_t size, used;
} Bash;

static inline uint64_t rotate(uint64_t word, unsigned count)
{
    return word << (count & 63) | word >> (-count & 63);
}

/* bash-s (6.1) on the column w[0], w[8], w[16]. Its four rotations are those of the first column times
 * `factor`. */
static inline void bash_s(uint64_t *w, unsigned factor)
{
    uint64_t w0 = w[0] ^ w[8] ^ w[16], t = w[8] ^ rotate(w0, 53 * factor);
    uint64_t w1 = t ^ rotate(w[0], 8 * factor), w2 = w[16] ^ rotate(w[16], 14 * factor) ^ rotate(t, factor);

    w[0] = w0 ^ (w1 | ~w2);
    w[8] = w1 ^ (w0 | w2);
    w[16] = w2 ^ (w0 & w1);
}

static inline void bash_round(uint64_t *out, uint64_t *in, uint64_t *constant)
{
    static const uint8_t source[WORDS] = {15, 10, 9,  12, 11, 14, 13, 8, 17, 16, 19, 18,
                                          21, 20, 23, 22, 6,  3,  0,  5, 2,  7,  4,  1};
    unsigned factor = 1;

#pragma GCC unroll 8
    for (size_t j = 0; j < 8; j++, factor *= 7)
        bash_s(in + j, factor);
#pragma GCC unroll 24
    for (size_t i = 0; i < WORDS; i++)
        out[i] = in[source[i]];
    out[WORDS - 1] ^= *constant;
    *constant = *constant >> 1 ^ (*constant & 1) * 0xdc2be1997fe0d8ae;
}

/* bash-f (6.2) */
static void bash_f(uint8_t *state)
{
    uint64_t even[WORDS], odd[WORDS], constant = 0x3bf5080ac8ba94b1;

    for (size_t i = 0; i < WORDS; i++)
        even[i] = bytes_load_le64(state + 8 * i);
    for (int round = 0; round < ROUNDS; round += 2) {
        bash_round(odd, even, &constant);
        bash_round(even, odd, &constant);
    }
    for (size_t i = 0; i < WORDS; i++)
        bytes_store_le64(state + 8 * i, even[i]);
}

static void start(void *state, size_t size)
{
    *(Bash *)state = (Bash){.state[STATE_SIZE - 8] = size, .size = size};
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Bash *bash = state;

    for (size_t i = 0, step; i < size; i += step) {
        size_t room = RATE(bash->size) - bash->used;

        step = size - i < room ? size - i : room;
        memcpy(bash->state + bash->used, data + i, step);
        bash->used = step < room ? bash->used + step : 0;
        if (step == room)
            bash_f(bash->state);
    }
}

static void finish(void *state, uint8_t *out)
{
    Bash *bash = state;

    memset(bash->state + bash->used, 0, RATE(bash->size) - bash->used);
    bash->state[bash->used] = 0x40;
    bash_f(bash->state);
    memcpy(out, bash->state, bash->size);
}

const ProviderDigest bash_digests[] = {
    {BIGN_BASH_256, BIGN_ARC "77.11", 32, RATE(32), sizeof(Bash), start, update, finish},
    {BIGN_BASH_384, BIGN_ARC "77.12", 48, RATE(48), sizeof(Bash), start, update, finish},
    {BIGN_BASH_512, BIGN_ARC "77.13", 64, RATE(64), sizeof(Bash), start, update, finish},
};
