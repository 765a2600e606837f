#include "crypto/gost/streebog.h"

#include "crypto/bytes.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"

enum {
    BLOCK = 64,
};

typedef struct {
    uint64_t h[8], n[8], sigma[8];
    uint8_t pending[BLOCK];
    size_t pending_size, digest_size;
    GostLps *lps;
} Streebog;

/* RFC 6986 8: h = g_N(h, m). */
static void compress(Streebog *hash, const uint64_t *n, const uint64_t *m)
{
    uint64_t key[8], state[8];

    hash->lps(key, hash->h, n);
    memcpy(state, m, sizeof state);
    for (int round = 0; round < 12; round++) {
        hash->lps(state, state, key);
        hash->lps(key, key, gost_streebog_c[round]);
    }
    for (int i = 0; i < 8; i++)
        hash->h[i] ^= state[i] ^ key[i] ^ m[i];
    OPENSSL_cleanse(key, sizeof key);
    OPENSSL_cleanse(state, sizeof state);
}

static void add_512(uint64_t *sum, const uint64_t *term)
{
    unsigned __int128 carry = 0;

    for (int i = 0; i < 8; i++) {
        carry = (carry >> 64) + sum[i] + term[i];
        sum[i] = (uint64_t)carry;
    }
}

static void absorb(Streebog *hash, const uint8_t *block, size_t message_bytes)
{
    uint64_t m[8], bits[8] = {8 * message_bytes};

    for (int i = 0; i < 8; i++)
        m[i] = bytes_load_le64(block + 8 * i);
    compress(hash, hash->n, m);
    add_512(hash->n, bits);
    add_512(hash->sigma, m);
    OPENSSL_cleanse(m, sizeof m);
}

static void start_with(Streebog *hash, size_t digest_size, GostLps *lps)
{
    *hash = (Streebog){.digest_size = digest_size, .lps = lps};
    memset(hash->h, digest_size == 32, sizeof hash->h);
}

static void start(void *state, size_t digest_size)
{
    start_with(state, digest_size, gost_lps_tabulated());
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Streebog *hash = state;

    for (size_t step; size > 0; data += step, size -= step) {
        size_t room = BLOCK - hash->pending_size;

        step = size < room ? size : room;
        if (step == BLOCK) {
            absorb(hash, data, BLOCK);
            continue;
        }
        memcpy(hash->pending + hash->pending_size, data, step);
        hash->pending_size = (hash->pending_size + step) % BLOCK;
        if (hash->pending_size == 0)
            absorb(hash, hash->pending, BLOCK);
    }
}

/* RFC 6986 9, step 3. The short digest is the upper half. */
static void finish(void *state, uint8_t *out)
{
    static const uint64_t zero[8];
    Streebog *hash = state;
    size_t words = hash->digest_size / 8;

    memset(hash->pending + hash->pending_size, 0, BLOCK - hash->pending_size);
    hash->pending[hash->pending_size] = 1;
    absorb(hash, hash->pending, hash->pending_size);
    compress(hash, zero, hash->n);
    compress(hash, zero, hash->sigma);
    for (size_t i = 0; i < words; i++)
        bytes_store_le64(out + 8 * i, hash->h[8 - words + i]);
}

void gost_streebog_secret(uint8_t *digest, size_t digest_size, const uint8_t *data, size_t size)
{
    Streebog hash;

    start_with(&hash, digest_size, gost_lps_constant_time);
    update(&hash, data, size);
    finish(&hash, digest);
    OPENSSL_cleanse(&hash, sizeof hash);
}

#define STREEBOG                                                                                             \
    .block_size = BLOCK, .state_size = sizeof(Streebog), .start = start, .update = update, .finish = finish

const ProviderDigest gost_digest_256 = {
    .name = GOST_STREEBOG_256, .oid = "1.2.643.7.1.1.2.2", .size = 32, STREEBOG};
const ProviderDigest gost_digest_512 = {
    .name = GOST_STREEBOG_512, .oid = "1.2.643.7.1.1.2.3", .size = 64, STREEBOG};
