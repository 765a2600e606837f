#include "crypto/gost/hash94.h"

#include "crypto/bytes.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"

enum {
    BLOCK = GOST_HASH94_SIZE,
};

/* The standard's A. */
static void advance(uint64_t *y)
{
    uint64_t top = y[0] ^ y[1];

    memmove(y, y + 1, 3 * sizeof *y);
    y[3] = top;
}

/* The standard's P, of u xor v: byte k of word i becomes byte i of key word k. */
static void transpose(uint32_t *key, const uint64_t *u, const uint64_t *v)
{
    for (int k = 0; k < 8; k++) {
        key[k] = 0;
        for (int i = 0; i < 4; i++)
            key[k] |= (uint32_t)((u[i] ^ v[i]) >> 8 * k & 0xff) << 8 * i;
    }
}

/* Encrypts each word of h under a key of its own, made from h and m. */
static void encrypt_words(const GostHash94 *hash, uint64_t *out, const uint64_t *m)
{
    static const uint64_t c3[4] = {0xff00ff00ff00ff00, 0x00ff00ff00ff00ff, 0xff0000ff00ffff00,
                                   0xff00ffff000000ff};
    struct {
        Gost28147 cipher;
        uint64_t u[4], v[4];
    } keys = {.cipher.sbox = &hash->sbox};

    memcpy(keys.u, hash->h, BLOCK);
    memcpy(keys.v, m, BLOCK);
    for (int word = 0; word < 4; word++) {
        for (int i = 0; word == 2 && i < 4; i++)
            keys.u[i] ^= c3[i];
        transpose(keys.cipher.key, keys.u, keys.v);
        out[word] = gost_28147_encrypt(&keys.cipher, hash->h[word]);
        advance(keys.u);
        advance(keys.v);
        advance(keys.v);
    }
    OPENSSL_cleanse(&keys, sizeof keys);
}

/* The standard's psi: a shift register of sixteen 16-bit cells, fed from cells 0 to 3, 12 and 15. */
static void shuffle(uint64_t *y, int steps)
{
    for (; steps > 0; steps--) {
        uint64_t feedback = y[0] ^ y[0] >> 16 ^ y[0] >> 32 ^ y[0] >> 48 ^ y[3] ^ y[3] >> 48;

        y[0] = y[0] >> 16 | y[1] << 48;
        y[1] = y[1] >> 16 | y[2] << 48;
        y[2] = y[2] >> 16 | y[3] << 48;
        y[3] = y[3] >> 16 | feedback << 48;
    }
}

static void compress(GostHash94 *hash, const uint64_t *m)
{
    uint64_t s[4];

    encrypt_words(hash, s, m);
    shuffle(s, 12);
    for (int i = 0; i < 4; i++)
        s[i] ^= m[i];
    shuffle(s, 1);
    for (int i = 0; i < 4; i++)
        hash->h[i] ^= s[i];
    shuffle(hash->h, 61);
    OPENSSL_cleanse(s, sizeof s);
}

/* Leaves zeros pending, which are the padding of a last short block. */
static void absorb(GostHash94 *hash)
{
    unsigned __int128 carry = 0;
    uint64_t m[4];

    for (int i = 0; i < 4; i++) {
        m[i] = bytes_load_le64(hash->pending + 8 * i);
        carry = (carry >> 64) + hash->sum[i] + m[i];
        hash->sum[i] = (uint64_t)carry;
    }
    compress(hash, m);
    memset(hash->pending, 0, BLOCK);
    OPENSSL_cleanse(m, sizeof m);
}

void gost_hash94_start(GostHash94 *hash, const GostSbox *sbox)
{
    *hash = (GostHash94){.sbox = *sbox};
}

void gost_hash94_update(GostHash94 *hash, const uint8_t *data, size_t size)
{
    for (size_t step; size > 0; data += step, size -= step) {
        size_t used = hash->size % BLOCK;

        step = size < BLOCK - used ? size : BLOCK - used;
        memcpy(hash->pending + used, data, step);
        hash->size += step;
        if (used + step == BLOCK)
            absorb(hash);
    }
}

void gost_hash94_finish(GostHash94 *hash, uint8_t *digest)
{
    const uint64_t bits[4] = {hash->size << 3, hash->size >> 61};

    if (hash->size == 0 || hash->size % BLOCK != 0)
        absorb(hash);
    compress(hash, bits);
    compress(hash, hash->sum);
    for (int i = 0; i < 4; i++)
        bytes_store_le64(digest + 8 * i, hash->h[i]);
    OPENSSL_cleanse(hash, sizeof *hash);
}

static void start(void *state, size_t size)
{
    (void)size;
    gost_hash94_start(state, &gost_sbox_hash94);
}

static void update(void *state, const uint8_t *data, size_t size)
{
    gost_hash94_update(state, data, size);
}

static void finish(void *state, uint8_t *out)
{
    gost_hash94_finish(state, out);
}

const ProviderDigest gost_digest_94 = {
    .name = GOST_HASH_94,
    .oid = "1.2.643.2.2.9",
    .size = GOST_HASH94_SIZE,
    .block_size = BLOCK,
    .state_size = sizeof(GostHash94),
    .start = start,
    .update = update,
    .finish = finish,
};
