/* The GOST 28147-89 and CryptoPro key wraps (RFC 4357 6). */
#include "crypto/bytes.h"
#include "crypto/ct.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/gost28147.h"

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
    KEY = GOST_28147_KEY_SIZE,
    WRAPPED = KEY + GOST_28147_MAC_SIZE,
};

typedef struct {
    Gost28147 kek;
    uint64_t ukm;
    bool encrypt;
} Wrap;

static void start(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    Wrap *wrap = state;

    gost_28147_set_key(&wrap->kek, key);
    wrap->ukm = bytes_load_le64(ukm);
    wrap->encrypt = encrypt;
}

/* RFC 4357 6.5, for one byte of the UKM: the key encrypts itself in CFB mode. */
static void diversify(Gost28147 *kek, uint8_t selector)
{
    uint32_t sums[2] = {0};
    uint8_t key[KEY];

    for (int i = 0; i < 8; i++)
        sums[selector >> i & 1] += kek->key[i];
    uint64_t feedback = (uint64_t)sums[0] << 32 | sums[1];
    for (int i = 0; i < 8; i += 2) {
        feedback = gost_28147_encrypt(kek, feedback) ^ ((uint64_t)kek->key[i + 1] << 32 | kek->key[i]);
        bytes_store_le64(key + 4 * i, feedback);
    }
    gost_28147_set_key(kek, key);
    OPENSSL_cleanse(sums, sizeof sums);
    OPENSSL_cleanse(key, sizeof key);
}

static void start_diversified(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    start(state, key, ukm, encrypt);
    for (int i = 0; i < BLOCK; i++)
        diversify(&((Wrap *)state)->kek, ukm[i]);
}

static uint32_t key_mac(const Wrap *wrap, const uint8_t *key)
{
    uint64_t value = wrap->ukm;

    for (int i = 0; i < KEY; i += BLOCK)
        value = gost_28147_mac_step(&wrap->kek, value ^ bytes_load_le64(key + i));
    return (uint32_t)value;
}

static void wrap_key(const Wrap *wrap, uint8_t *out, const uint8_t *key)
{
    uint32_t mac = htole32(key_mac(wrap, key));

    for (int i = 0; i < KEY; i += BLOCK)
        bytes_store_le64(out + i, gost_28147_encrypt(&wrap->kek, bytes_load_le64(key + i)));
    memcpy(out + KEY, &mac, sizeof mac);
}

static bool unwrap_key(const Wrap *wrap, uint8_t *out, const uint8_t *wrapped)
{
    uint8_t key[KEY];

    for (int i = 0; i < KEY; i += BLOCK)
        bytes_store_le64(key + i, gost_28147_decrypt(&wrap->kek, bytes_load_le64(wrapped + i)));
    bool genuine = ct_reveal(ct_mask_if_zero(key_mac(wrap, key) ^ bytes_load_le32(wrapped + KEY)));
    if (genuine)
        memcpy(out, key, KEY);
    OPENSSL_cleanse(key, sizeof key);
    return genuine || PROVIDER_FAIL(BAD_DECRYPT, "the wrapped key's MAC is wrong");
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    const Wrap *wrap = state;
    size_t takes = wrap->encrypt ? KEY : WRAPPED, gives = wrap->encrypt ? WRAPPED : KEY;

    if (size != takes || *out_size < gives)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "the key wrap turns %zu bytes into %zu", takes, gives);
    *out_size = gives;
    if (!wrap->encrypt)
        return unwrap_key(wrap, out, in);
    wrap_key(wrap, out, in);
    return true;
}

static bool configure(void *state, const OSSL_PARAM *params)
{
    return gost_28147_configure(&((Wrap *)state)->kek, params);
}

static const OSSL_PARAM settings[] = {OSSL_PARAM_utf8_string(GOST_PARAM_SBOX, NULL, 0), OSSL_PARAM_END};

#define KEY_WRAP                                                                                             \
    .mode = EVP_CIPH_WRAP_MODE, .key_size = KEY, .iv_size = BLOCK, .block_size = BLOCK,                      \
    .state_size = sizeof(Wrap), .update = update, .settings = settings, .configure = configure

const ProviderCipher gost_cipher_wrap = {.name = GOST_28147_WRAP, .start = start, KEY_WRAP};
const ProviderCipher gost_cipher_cryptopro_wrap = {
    .name = GOST_28147_CRYPTOPRO_WRAP, .start = start_diversified, KEY_WRAP};
