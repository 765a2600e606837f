#include "crypto/dstu/kalyna.h"

#include "crypto/bytes.h"
#include "crypto/dstu/round_table.h"

#include <openssl/crypto.h>

enum {
    COLUMNS = DSTU_KALYNA_COLUMNS,
    ROUNDS = DSTU_KALYNA_ROUNDS,
};

static void load(uint64_t *state, const uint8_t *block)
{
    for (int i = 0; i < COLUMNS; i++)
        state[i] = bytes_load_le64(block + 8 * i);
}

static void store(uint8_t *block, const uint64_t *state)
{
    for (int i = 0; i < COLUMNS; i++)
        bytes_store_le64(block + 8 * i, state[i]);
}

static void add_key(uint64_t *state, const uint64_t *key)
{
#pragma GCC unroll 4
    for (int i = 0; i < COLUMNS; i++)
        state[i] += key[i];
}

static void subtract_key(uint64_t *state, const uint64_t *key)
{
    for (int i = 0; i < COLUMNS; i++)
        state[i] -= key[i];
}

static void xor_key(uint64_t *state, const uint64_t *key)
{
#pragma GCC unroll 4
    for (int i = 0; i < COLUMNS; i++)
        state[i] ^= key[i];
}

/* The two rounds that each step of the key schedule has. */
static void stir(const DstuKalyna *cipher, uint64_t *state, const uint64_t *key)
{
    add_key(state, key);
    cipher->round(state, COLUMNS);
    xor_key(state, key);
    cipher->round(state, COLUMNS);
    add_key(state, key);
}

/* An odd round's key is the one before it, rotated by 11 bytes. */
static void rotate(uint64_t *odd, const uint64_t *even)
{
    for (int i = 0; i < COLUMNS; i++)
        odd[i] = even[(i + 1) % COLUMNS] >> 24 | even[(i + 2) % COLUMNS] << 40;
}

void dstu_kalyna_set_key(DstuKalyna *cipher, const uint8_t *key, DstuRound *round)
{
    struct {
        uint64_t key[COLUMNS], sigma[COLUMNS], varied[COLUMNS];
    } work = {.sigma = {2 * COLUMNS + 1}};

    cipher->round = round;
    load(work.key, key);
    stir(cipher, work.sigma, work.key);
    round(work.sigma, COLUMNS);
    for (int even = 0; even <= ROUNDS; even += 2) {
        for (int i = 0; i < COLUMNS; i++) {
            work.varied[i] = work.sigma[i] + ((uint64_t)0x0001000100010001 << even / 2);
            cipher->keys[even][i] = work.key[(i + even / 2) % COLUMNS];
        }
        stir(cipher, cipher->keys[even], work.varied);
        if (even < ROUNDS)
            rotate(cipher->keys[even + 1], cipher->keys[even]);
    }
    OPENSSL_cleanse(&work, sizeof work);
}

static inline __attribute__((always_inline)) void encrypt_with(const DstuKalyna *cipher, uint8_t *block,
                                                               DstuRound *round)
{
    uint64_t state[COLUMNS];

    load(state, block);
    add_key(state, cipher->keys[0]);
    for (int i = 1; i < ROUNDS; i++) {
        round(state, COLUMNS);
        xor_key(state, cipher->keys[i]);
    }
    round(state, COLUMNS);
    add_key(state, cipher->keys[ROUNDS]);
    store(block, state);
    OPENSSL_cleanse(state, sizeof state);
}

void dstu_kalyna_encrypt(const DstuKalyna *cipher, uint8_t *block)
{
    if (cipher->round == dstu_round_constant_time)
        encrypt_with(cipher, block, dstu_round_constant_time);
    else
        encrypt_with(cipher, block, dstu_round_look_up);
}

void dstu_kalyna_decrypt(const DstuKalyna *cipher, uint8_t *block)
{
    uint64_t state[COLUMNS];

    load(state, block);
    subtract_key(state, cipher->keys[ROUNDS]);
    for (int i = ROUNDS - 1; i > 0; i--) {
        dstu_round_inverse(state, COLUMNS);
        xor_key(state, cipher->keys[i]);
    }
    dstu_round_inverse(state, COLUMNS);
    subtract_key(state, cipher->keys[0]);
    store(block, state);
    OPENSSL_cleanse(state, sizeof state);
}
