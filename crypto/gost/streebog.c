#include "crypto/gost/streebog.h"

#include "crypto/bytes.h"
#include "crypto/cpu.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"

enum {
    BLOCK = 64,
};

typedef struct {
    uint64_t h[8], n[8], sigma[8];
    uint64_t m[8]; /* the latest block; kept here so that it is wiped only once */
    uint8_t pending[BLOCK];
    size_t pending_size, digest_size;
    GostCompress *compress;
} Streebog;

static GostCompress *choose_kernel(bool secret)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX512)
        return gost_streebog_compress_avx512;
    if (cpu_level() >= CPU_AVX2 && secret)
        return gost_streebog_compress_avx2;
#endif
    return secret ? gost_streebog_compress_portable : gost_streebog_compress_by_table;
}

static void absorb(Streebog *hash, const uint8_t *block, size_t message_bytes)
{
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        hash->m[i] = bytes_load_le64(block + 8 * i);
    hash->compress(hash->h, hash->n, hash->m);
    gost_streebog_count(hash->n, hash->sigma, block, message_bytes);
}

static void absorb_whole(Streebog *hash, const uint8_t *blocks, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX512) {
        gost_streebog_absorb_avx512(hash->h, hash->n, hash->sigma, blocks, count);
        return;
    }
#endif
    for (; count > 0; count--, blocks += BLOCK)
        absorb(hash, blocks, BLOCK);
}

static void start_with(Streebog *hash, size_t digest_size, bool secret)
{
    *hash = (Streebog){.digest_size = digest_size, .compress = choose_kernel(secret)};
    memset(hash->h, digest_size == 32, sizeof hash->h);
}

static void start(void *state, size_t digest_size)
{
    start_with(state, digest_size, false);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Streebog *hash = state;

    for (size_t step; size > 0; data += step, size -= step) {
        size_t room = BLOCK - hash->pending_size;

        step = size < room ? size : room;
        if (step == BLOCK) {
            step = size - size % BLOCK;
            absorb_whole(hash, data, size / BLOCK);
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
    hash->compress(hash->h, zero, hash->n);
    hash->compress(hash->h, zero, hash->sigma);
    for (size_t i = 0; i < words; i++)
        bytes_store_le64(out + 8 * i, hash->h[8 - words + i]);
}

void gost_streebog_secret(uint8_t *digest, size_t digest_size, const uint8_t *data, size_t size)
{
    Streebog hash;

    start_with(&hash, digest_size, true);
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
