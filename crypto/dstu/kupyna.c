/* Kupyna (DSTU 7564), and its MAC. */
#include "crypto/bytes.h"
#include "crypto/dstu/round_table.h"
#include "crypto/dstu/round_vector.h"
#include "crypto/dstu/symmetric.h"

enum {
    MAX_BLOCK = 8 * DSTU_MAX_COLUMNS,
    LENGTH_SIZE = 12,
    MAC_SIZE = 32, /* and that of its key */
};

typedef struct {
    uint64_t h[DSTU_MAX_COLUMNS], size;
    uint8_t pending[MAX_BLOCK];
    size_t columns, digest_size;
    DstuRound *round;
    DstuCompress *compress;
} Kupyna;

typedef struct {
    Kupyna hash;
    uint8_t inverted_key[MAC_SIZE];
} Mac;

static size_t rounds(size_t columns)
{
    return columns == 8 ? DSTU_KUPYNA_ROUNDS : 14;
}

/* Compiled anew for each width and form of the round. */
static inline __attribute__((always_inline)) void compress(uint64_t *h, const uint8_t *blocks, size_t count,
                                                           size_t columns, DstuRound *round)
{
    uint64_t halves[2][DSTU_MAX_COLUMNS];

    for (; count > 0; count--, blocks += 8 * columns) {
        for (size_t i = 0; i < columns; i++) {
            halves[1][i] = bytes_load_le64(blocks + 8 * i);
            halves[0][i] = halves[1][i] ^ h[i];
        }
        for (size_t r = 0; r < rounds(columns); r++) {
#pragma GCC unroll 16
            for (size_t i = 0; i < columns; i++)
                halves[0][i] ^= dstu_kupyna_xor_constant(i, r);
            round(halves[0], columns);
        }
        for (size_t r = 0; r < rounds(columns); r++) {
#pragma GCC unroll 16
            for (size_t i = 0; i < columns; i++)
                halves[1][i] += dstu_kupyna_add_constant(i, r, columns);
            round(halves[1], columns);
        }
        for (size_t i = 0; i < columns; i++)
            h[i] ^= halves[0][i] ^ halves[1][i];
    }
    OPENSSL_cleanse(halves, sizeof halves);
}

static void compress_narrow(uint64_t *h, const uint8_t *blocks, size_t count)
{
    compress(h, blocks, count, 8, dstu_round_look_up);
}

static void compress_wide(uint64_t *h, const uint8_t *blocks, size_t count)
{
    compress(h, blocks, count, 16, dstu_round_look_up);
}

static void compress_secret(uint64_t *h, const uint8_t *blocks, size_t count)
{
    compress(h, blocks, count, 8, dstu_round_constant_time);
}

static void start_with(Kupyna *hash, size_t digest_size, DstuRound *round, DstuCompress *compressor)
{
    *hash = (Kupyna){.columns = digest_size > 32 ? 16 : 8,
                     .digest_size = digest_size,
                     .round = round,
                     .compress = compressor};
    hash->h[0] = 8 * hash->columns;
}

static void start_secret(void *state, size_t digest_size)
{
    const DstuVector *vector = dstu_vector();

    start_with(state, digest_size, dstu_round_constant_time, vector ? vector->compress : compress_secret);
}

static void start(void *state, size_t digest_size)
{
    if (digest_size > 32)
        start_with(state, digest_size, dstu_round_tabulated(), compress_wide);
    else if (dstu_vector())
        start_secret(state, digest_size);
    else
        start_with(state, digest_size, dstu_round_tabulated(), compress_narrow);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Kupyna *hash = state;

    for (size_t block = 8 * hash->columns, step; size > 0; data += step, size -= step) {
        size_t used = hash->size & (block - 1);

        if (used == 0 && size >= block) {
            step = size - size % block;
            hash->compress(hash->h, data, size / block);
        } else {
            step = size < block - used ? size : block - used;
            memcpy(hash->pending + used, data, step);
            if (used + step == block)
                hash->compress(hash->h, hash->pending, 1);
        }
        hash->size += step;
    }
}

/* Ends a part of `size` bytes that began with a block: a one bit, zeros, and the length in 96 bits. */
static void pad(Kupyna *hash, uint64_t size)
{
    uint8_t padding[1 + MAX_BLOCK + LENGTH_SIZE] = {0x80};
    size_t zeros = (0 - (size + 1 + LENGTH_SIZE)) & (8 * hash->columns - 1);

    bytes_store_le64(padding + 1 + zeros, size << 3);
    padding[1 + zeros + 8] = size >> 61;
    update(hash, padding, 1 + zeros + LENGTH_SIZE);
}

static void finish(void *state, uint8_t *out)
{
    Kupyna *hash = state;
    uint64_t last[DSTU_MAX_COLUMNS];

    pad(hash, hash->size);
    memcpy(last, hash->h, sizeof last);
    for (size_t r = 0; r < rounds(hash->columns); r++) {
        for (size_t i = 0; i < hash->columns; i++)
            last[i] ^= dstu_kupyna_xor_constant(i, r);
        hash->round(last, hash->columns);
    }
    for (size_t i = hash->columns - hash->digest_size / 8; i < hash->columns; i++, out += 8)
        bytes_store_le64(out, last[i] ^ hash->h[i]);
    OPENSSL_cleanse(last, sizeof last);
}

/* The MAC is the hash of the padded key, the padded message, and the inverted key. */
static void start_mac(void *state, const uint8_t *key)
{
    Mac *mac = state;

    start(&mac->hash, MAC_SIZE);
    update(&mac->hash, key, MAC_SIZE);
    pad(&mac->hash, MAC_SIZE);
    for (size_t i = 0; i < MAC_SIZE; i++)
        mac->inverted_key[i] = ~key[i];
}

static void update_mac(void *state, const uint8_t *data, size_t size)
{
    update(&((Mac *)state)->hash, data, size);
}

static bool finish_mac(void *state, uint8_t *out)
{
    Mac *mac = state;

    pad(&mac->hash, mac->hash.size - 8 * mac->hash.columns);
    update(&mac->hash, mac->inverted_key, MAC_SIZE);
    finish(&mac->hash, out);
    return true;
}

#define KUPYNA(bytes, starter)                                                                               \
    .size = (bytes), .block_size = (bytes) > 32 ? 128 : 64, .state_size = sizeof(Kupyna),                    \
    .start = (starter), .update = update, .finish = finish

const ProviderDigest dstu_digest_kupyna_256 = {
    .name = DSTU_KUPYNA_256, .oid = DSTU_ARC "2.2.1", KUPYNA(32, start)};
const ProviderDigest dstu_digest_kupyna_384 = {
    .name = DSTU_KUPYNA_384, .oid = DSTU_ARC "2.2.2", KUPYNA(48, start)};
const ProviderDigest dstu_digest_kupyna_512 = {
    .name = DSTU_KUPYNA_512, .oid = DSTU_ARC "2.2.3", KUPYNA(64, start)};
const ProviderDigest dstu_digest_kupyna_secret = {.name = DSTU_KUPYNA_256_SECRET, KUPYNA(32, start_secret)};

static const OSSL_PARAM settings[] = {OSSL_PARAM_octet_string(OSSL_MAC_PARAM_KEY, NULL, 0), OSSL_PARAM_END};

const ProviderMac dstu_mac_kupyna = {
    .name = DSTU_KUPYNA_MAC,
    .oid = DSTU_ARC "2.2.4",
    .size = MAC_SIZE,
    .key_size = MAC_SIZE,
    .state_size = sizeof(Mac),
    .start = start_mac,
    .update = update_mac,
    .finish = finish_mac,
    .settings = settings,
};
