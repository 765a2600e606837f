#include "crypto/gost/kdf_tree.h"

#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/streebog.h"

#include <string.h>

enum {
    KEY = GOST_KEY_SIZE,
    HASH_BLOCK = 64,
};

/* One half of HMAC, over at most KEY bytes. OpenSSL's would hash the key through Streebog's tables. */
static void hash_after_key(uint8_t *out, const uint8_t *key, uint8_t pad, const uint8_t *data, size_t size)
{
    uint8_t message[HASH_BLOCK + KEY];

    for (size_t i = 0; i < HASH_BLOCK; i++)
        message[i] = pad ^ (i < KEY ? key[i] : 0);
    memcpy(message + HASH_BLOCK, data, size);
    gost_streebog_secret(out, KEY, message, HASH_BLOCK + size);
    OPENSSL_cleanse(message, sizeof message);
}

void gost_kdf_tree(uint8_t *two_keys, const uint8_t *key, const uint8_t *seed)
{
    struct {
        uint8_t counter, label[sizeof "kdf tree"], seed[GOST_SEED_SIZE], bits[2];
    } input = {.label = "kdf tree", .bits = {512 >> 8, 0}};

    memcpy(input.seed, seed, GOST_SEED_SIZE);
    for (uint8_t *out = two_keys; out < two_keys + 2 * KEY; out += KEY) {
        input.counter++;
        hash_after_key(out, key, 0x36, (const uint8_t *)&input, sizeof input);
        hash_after_key(out, key, 0x5c, out, KEY);
    }
}

typedef struct {
    uint8_t key[KEY], seed[GOST_SEED_SIZE];
    size_t size;
} Kdf;

static void start(void *state, const uint8_t *key)
{
    Kdf *kdf = state;

    memcpy(kdf->key, key, KEY);
    kdf->size = 0;
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Kdf *kdf = state;

    for (size_t i = 0; i < size; i++)
        kdf->seed[kdf->size++ % GOST_SEED_SIZE] = data[i];
}

static bool finish(void *state, uint8_t *out)
{
    const Kdf *kdf = state;

    if (kdf->size != GOST_SEED_SIZE)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "%s takes a seed of %d bytes", GOST_KDF_TREE,
                             GOST_SEED_SIZE);
    gost_kdf_tree(out, kdf->key, kdf->seed);
    return true;
}

const ProviderMac gost_mac_kdf_tree = {
    .name = GOST_KDF_TREE,
    .size = 2 * KEY,
    .key_size = KEY,
    .state_size = sizeof(Kdf),
    .start = start,
    .update = update,
    .finish = finish,
};
