/* The modes and the MAC of GOST 28147 (RFC 5830 5 to 8), without key meshing. */
#include "crypto/dstu/cipher28147.h"

#include "crypto/bytes.h"
#include "crypto/dstu/symmetric.h"

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

typedef struct {
    Dstu28147 base;
    uint64_t counter;
    uint8_t block[BLOCK]; /* key stream, replaced by ciphertext as it is used up */
    size_t used;
    bool encrypt, counts;
} Mode;

typedef struct {
    Dstu28147 base;
    uint64_t value, size;
} Mac;

Gost28147 *dstu_28147_cipher(Dstu28147 *state)
{
    state->cipher.sbox = state->has_dke ? &state->dke : &dstu_dke_default;
    return &state->cipher;
}

static bool take_dke(Dstu28147 *state, const uint8_t *dke, size_t size)
{
    if (size != DSTU_DKE_SIZE)
        return PROVIDER_FAIL(INVALID_DATA, "a DKE has %d octets", DSTU_DKE_SIZE);
    dstu_dke_read(&state->dke, dke);
    state->has_dke = true;
    return true;
}

const OSSL_PARAM dstu_28147_settings[] = {OSSL_PARAM_octet_string(DSTU_PARAM_DKE, NULL, 0), OSSL_PARAM_END};

bool dstu_28147_configure(void *state, const OSSL_PARAM *params)
{
    const OSSL_PARAM *dke = OSSL_PARAM_locate_const(params, DSTU_PARAM_DKE);
    const void *data = NULL;
    size_t size = 0;

    return !dke || (OSSL_PARAM_get_octet_string_ptr(dke, &data, &size) && take_dke(state, data, size));
}

static void start(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Mode *mode = state;

    gost_28147_set_key(&mode->base.cipher, key);
    memcpy(mode->block, iv, BLOCK);
    mode->used = BLOCK;
    mode->encrypt = encrypt;
}

static void start_counter(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Mode *mode = state;

    start(mode, key, iv, encrypt);
    mode->counter = gost_28147_encrypt(dstu_28147_cipher(&mode->base), bytes_load_le64(iv));
    mode->counts = true;
}

/* The low half counts modulo 2^32, and the high half modulo 2^32 - 1. */
static uint64_t count(Mode *mode)
{
    uint64_t high = (mode->counter >> 32) + 0x01010104;

    mode->counter = (high + (high >> 32)) << 32 | (uint32_t)(mode->counter + 0x01010101);
    return mode->counter;
}

static uint64_t next_key_stream(Mode *mode)
{
    return gost_28147_encrypt(dstu_28147_cipher(&mode->base),
                              mode->counts ? count(mode) : bytes_load_le64(mode->block));
}

static void pass_block(Mode *mode, uint8_t *out, uint64_t in)
{
    uint64_t result = in ^ next_key_stream(mode);

    bytes_store_le64(out, result);
    bytes_store_le64(mode->block, mode->encrypt ? result : in);
}

static void pass_byte(Mode *mode, uint8_t *out, uint8_t in)
{
    if (mode->used == BLOCK) {
        bytes_store_le64(mode->block, next_key_stream(mode));
        mode->used = 0;
    }
    *out = in ^ mode->block[mode->used];
    mode->block[mode->used++] = mode->encrypt ? *out : in;
}

static bool update_stream(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Mode *mode = state;
    size_t i = 0;

    for (; i < size && mode->used < BLOCK; i++)
        pass_byte(mode, out + i, in[i]);
    for (; size - i >= BLOCK; i += BLOCK)
        pass_block(mode, out + i, bytes_load_le64(in + i));
    for (; i < size; i++)
        pass_byte(mode, out + i, in[i]);
    *out_size = size;
    return true;
}

static bool update_ecb(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Mode *mode = state;
    const Gost28147 *cipher = dstu_28147_cipher(&mode->base);

    if (size % BLOCK != 0)
        return PROVIDER_FAIL(WRONG_FINAL_BLOCK_LENGTH, "%s takes whole blocks", DSTU_28147_ECB);
    for (size_t i = 0; i < size; i += BLOCK)
        bytes_store_le64(
            out + i,
            (mode->encrypt ? gost_28147_encrypt : gost_28147_decrypt)(cipher, bytes_load_le64(in + i)));
    *out_size = size;
    return true;
}

/* SEQUENCE { iv, dke OPTIONAL }. */
static bool read_parameters(void *state, uint8_t *iv, DerReader in)
{
    DerReader fields, octets;

    if (!der_read(&in, DER_SEQUENCE, &fields) || in.size != 0 || !der_read(&fields, DER_OCTET_STRING, &octets)
        || octets.size != BLOCK)
        return false;
    memcpy(iv, octets.data, BLOCK);
    ((Dstu28147 *)state)->has_dke = false;
    return (!der_read(&fields, DER_OCTET_STRING, &octets) || take_dke(state, octets.data, octets.size))
        && fields.size == 0;
}

/* Always with the DKE, which jkurwa cannot do without. */
static void write_parameters(const void *state, const uint8_t *iv, DerWriter *out)
{
    const Dstu28147 *base = state;
    size_t start = out->size;
    uint8_t dke[DSTU_DKE_SIZE];

    dstu_dke_write(dke, base->has_dke ? &base->dke : &dstu_dke_default);
    der_write(out, DER_OCTET_STRING, iv, BLOCK);
    der_write(out, DER_OCTET_STRING, dke, sizeof dke);
    der_enclose(out, start, DER_SEQUENCE);
}

#define ANY_MODE                                                                                             \
    .key_size = GOST_28147_KEY_SIZE, .block_size = 1, .state_size = sizeof(Mode),                            \
    .settings = dstu_28147_settings, .configure = dstu_28147_configure
#define STREAM                                                                                               \
    ANY_MODE, .iv_size = BLOCK, .update = update_stream, .read_parameters = read_parameters,                 \
              .write_parameters = write_parameters

const ProviderCipher dstu_cipher_28147_cfb = {
    .name = DSTU_28147_CFB, .oid = DSTU_ARC "1.1.3", .mode = EVP_CIPH_CFB_MODE, .start = start, STREAM};
const ProviderCipher dstu_cipher_28147_ctr = {.name = DSTU_28147_CTR,
                                              .oid = DSTU_ARC "1.1.2",
                                              .mode = EVP_CIPH_CTR_MODE,
                                              .start = start_counter,
                                              STREAM};
const ProviderCipher dstu_cipher_28147_ecb = {
    .name = DSTU_28147_ECB, .mode = EVP_CIPH_ECB_MODE, .start = start, .update = update_ecb, ANY_MODE};

static void start_mac(void *state, const uint8_t *key)
{
    Mac *mac = state;

    gost_28147_set_key(&mac->base.cipher, key);
    mac->value = mac->size = 0;
}

static void update_mac(void *state, const uint8_t *data, size_t size)
{
    Mac *mac = state;

    for (size_t i = 0; i < size; i++) {
        mac->value ^= (uint64_t)data[i] << 8 * (mac->size % BLOCK);
        if (++mac->size % BLOCK == 0)
            mac->value = gost_28147_mac_step(dstu_28147_cipher(&mac->base), mac->value);
    }
}

/* Zeros fill the last block. The standard asks for two blocks or more, and peers differ on fewer. */
static bool finish_mac(void *state, uint8_t *out)
{
    static const uint8_t zeros[BLOCK];
    Mac *mac = state;

    if (mac->size <= BLOCK)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "%s takes more than one block", DSTU_28147_MAC);
    update_mac(mac, zeros, (0 - mac->size) % BLOCK);
    for (int i = 0; i < GOST_28147_MAC_SIZE; i++)
        out[i] = mac->value >> 8 * i;
    return true;
}

static const OSSL_PARAM mac_settings[] = {
    OSSL_PARAM_octet_string(OSSL_MAC_PARAM_KEY, NULL, 0),
    OSSL_PARAM_octet_string(DSTU_PARAM_DKE, NULL, 0),
    OSSL_PARAM_END,
};

const ProviderMac dstu_mac_28147 = {
    .name = DSTU_28147_MAC,
    .size = GOST_28147_MAC_SIZE,
    .key_size = GOST_28147_KEY_SIZE,
    .state_size = sizeof(Mac),
    .start = start_mac,
    .update = update_mac,
    .finish = finish_mac,
    .settings = mac_settings,
    .configure = dstu_28147_configure,
};
