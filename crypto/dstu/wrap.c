/* The key wraps over GOST 28147 and Kalyna, in constant time. Both encrypt the key and its MAC in CFB mode
 * under a random IV, put that IV in front, reverse all the bytes, and encrypt again under a fixed IV. */
#include "crypto/bytes.h"
#include "crypto/ct.h"
#include "crypto/dstu/cipher28147.h"
#include "crypto/dstu/kalyna.h"
#include "crypto/dstu/symmetric.h"

#include <openssl/rand.h>

enum {
    KEY = 32,
    MAX_BLOCK = DSTU_KALYNA_SIZE,
    MAX_WRAPPED = MAX_BLOCK + KEY + MAX_BLOCK,
};

typedef struct Scheme Scheme;

typedef struct {
    Dstu28147 gost;
    DstuKalyna kalyna;
    const Scheme *scheme;
    bool encrypt;
} Wrap;

struct Scheme {
    size_t block_size, mac_size;
    uint8_t fixed_iv[MAX_BLOCK];
    void (*encrypt)(Wrap *wrap, uint8_t *block);
    void (*mac)(Wrap *wrap, uint8_t *block, const uint8_t *key); /* the MAC begins the block */
};

static void encrypt_gost(Wrap *wrap, uint8_t *block)
{
    bytes_store_le64(block, gost_28147_encrypt(dstu_28147_cipher(&wrap->gost), bytes_load_le64(block)));
}

static void mac_gost(Wrap *wrap, uint8_t *block, const uint8_t *key)
{
    uint64_t value = 0;

    for (int i = 0; i < KEY; i += GOST_28147_BLOCK_SIZE)
        value = gost_28147_mac_step(dstu_28147_cipher(&wrap->gost), value ^ bytes_load_le64(key + i));
    bytes_store_le64(block, value);
}

static void encrypt_kalyna(Wrap *wrap, uint8_t *block)
{
    dstu_kalyna_encrypt(&wrap->kalyna, block);
}

/* The CMAC of DSTU 7624, for one whole block. */
static void mac_kalyna(Wrap *wrap, uint8_t *block, const uint8_t *key)
{
    memset(block, 0, DSTU_KALYNA_SIZE);
    encrypt_kalyna(wrap, block);
    for (int i = 0; i < KEY; i++)
        block[i] ^= key[i];
    encrypt_kalyna(wrap, block);
}

static void start_gost(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    static const Scheme scheme = {GOST_28147_BLOCK_SIZE,
                                  GOST_28147_MAC_SIZE,
                                  {0x4a, 0xdd, 0xa2, 0x2c, 0x79, 0xe8, 0x21, 0x05},
                                  encrypt_gost,
                                  mac_gost};
    Wrap *wrap = state;

    (void)iv;
    gost_28147_set_key(&wrap->gost.cipher, key);
    wrap->scheme = &scheme;
    wrap->encrypt = encrypt;
}

static void start_kalyna(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    static const Scheme scheme = {DSTU_KALYNA_SIZE,
                                  DSTU_KALYNA_SIZE,
                                  {0x69, 0x73, 0x27, 0x1d, 0x6e, 0x61, 0x1d, 0x06, 0x61, 0x67, 0x15,
                                   0x04, 0x6c, 0x65, 0x50, 0x4c, 0x20, 0x20, 0x00, 0x4f, 0x6d, 0x68,
                                   0x01, 0x1f, 0x65, 0x61, 0x0c, 0x0c, 0x73, 0x73, 0x47, 0x14},
                                  encrypt_kalyna,
                                  mac_kalyna};
    Wrap *wrap = state;

    (void)iv;
    dstu_kalyna_set_key(&wrap->kalyna, key, dstu_round_constant_time);
    wrap->scheme = &scheme;
    wrap->encrypt = encrypt;
}

static void run_cfb(Wrap *wrap, const uint8_t *iv, uint8_t *data, size_t size)
{
    size_t block_size = wrap->scheme->block_size;
    uint8_t block[MAX_BLOCK];

    memcpy(block, iv, block_size);
    for (size_t i = 0; i < size; i++) {
        uint8_t given = data[i];

        if (i % block_size == 0)
            wrap->scheme->encrypt(wrap, block);
        data[i] ^= block[i % block_size];
        block[i % block_size] = wrap->encrypt ? data[i] : given;
    }
    OPENSSL_cleanse(block, sizeof block);
}

static bool wrap_key(Wrap *wrap, uint8_t *out, const uint8_t *key, size_t size)
{
    size_t iv_size = wrap->scheme->block_size;
    uint8_t inner[MAX_WRAPPED];

    if (RAND_bytes(inner, (int)iv_size) != 1)
        return false;
    memcpy(inner + iv_size, key, KEY);
    wrap->scheme->mac(wrap, inner + iv_size + KEY, key);
    run_cfb(wrap, inner, inner + iv_size, size - iv_size);
    bytes_reverse(out, inner, size);
    run_cfb(wrap, wrap->scheme->fixed_iv, out, size);
    OPENSSL_cleanse(inner, sizeof inner);
    return true;
}

static bool unwrap_key(Wrap *wrap, uint8_t *out, const uint8_t *wrapped, size_t size)
{
    size_t iv_size = wrap->scheme->block_size;
    struct {
        uint8_t outer[MAX_WRAPPED], inner[MAX_WRAPPED], mac[MAX_BLOCK];
    } work;
    uint8_t *key = work.inner + iv_size;

    memcpy(work.outer, wrapped, size);
    run_cfb(wrap, wrap->scheme->fixed_iv, work.outer, size);
    bytes_reverse(work.inner, work.outer, size);
    run_cfb(wrap, work.inner, key, size - iv_size);
    wrap->scheme->mac(wrap, work.mac, key);
    bool genuine = ct_reveal(ct_mask_if_zero(CRYPTO_memcmp(work.mac, key + KEY, wrap->scheme->mac_size)));

    if (genuine)
        memcpy(out, key, KEY);
    OPENSSL_cleanse(&work, sizeof work);
    return genuine || PROVIDER_FAIL(BAD_DECRYPT, "the wrapped key's MAC is wrong");
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Wrap *wrap = state;
    size_t wrapped = wrap->scheme->block_size + KEY + wrap->scheme->mac_size;
    size_t takes = wrap->encrypt ? KEY : wrapped, gives = wrap->encrypt ? wrapped : KEY;

    if (size != takes || *out_size < gives)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "the key wrap turns %zu bytes into %zu", takes, gives);
    *out_size = gives;
    return (wrap->encrypt ? wrap_key : unwrap_key)(wrap, out, in, wrapped);
}

#define KEY_WRAP .mode = EVP_CIPH_WRAP_MODE, .key_size = KEY, .state_size = sizeof(Wrap), .update = update

const ProviderCipher dstu_cipher_28147_wrap = {
    .name = DSTU_28147_WRAP,
    .oid = DSTU_ARC "1.1.5",
    .block_size = GOST_28147_BLOCK_SIZE + GOST_28147_MAC_SIZE,
    .start = start_gost,
    .settings = dstu_28147_settings,
    .configure = dstu_28147_configure,
    KEY_WRAP,
};

const ProviderCipher dstu_cipher_kalyna_wrap = {
    .name = DSTU_KALYNA_WRAP,
    .oid = DSTU_ARC "1.3.11",
    .block_size = MAX_WRAPPED - KEY,
    .start = start_kalyna,
    KEY_WRAP,
};
