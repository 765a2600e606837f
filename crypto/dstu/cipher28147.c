/* The modes and the MAC of GOST 28147 (RFC 5830 5 to 8), without key meshing. */
#include "crypto/dstu/cipher28147.h"

#include "crypto/bytes.h"
#include "crypto/dstu/symmetric.h"
#include "crypto/gost/stream28147.h"

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

typedef struct {
    Dstu28147 base;
    GostStream stream;
} Stream;

typedef struct {
    Dstu28147 base;
    bool encrypt;
} Ecb;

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

static void start_stream(Stream *state, const uint8_t *key, const uint8_t *iv, GostStreamMode mode)
{
    gost_stream_start(&state->stream, dstu_28147_cipher(&state->base)->sbox, key, iv, mode, false);
}

static void start_cfb(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    start_stream(state, key, iv, encrypt ? GOST_STREAM_CFB_ENCRYPT : GOST_STREAM_CFB_DECRYPT);
}

static void start_counter(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    (void)encrypt;
    start_stream(state, key, iv, GOST_STREAM_COUNTER);
}

static bool update_stream(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    gost_stream_update(&((Stream *)state)->stream, out, in, size);
    *out_size = size;
    return true;
}

static void start_ecb(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Ecb *mode = state;

    (void)iv;
    gost_28147_set_key(&mode->base.cipher, key);
    mode->encrypt = encrypt;
}

static bool update_ecb(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Ecb *mode = state;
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

/* The DKE is always written, because jkurwa needs it. */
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
    .key_size = GOST_28147_KEY_SIZE, .block_size = 1, .settings = dstu_28147_settings,                       \
    .configure = dstu_28147_configure
#define STREAM                                                                                               \
    ANY_MODE, .state_size = sizeof(Stream), .iv_size = BLOCK, .update = update_stream,                       \
              .read_parameters = read_parameters, .write_parameters = write_parameters

const ProviderCipher dstu_cipher_28147_cfb = {
    .name = DSTU_28147_CFB, .oid = DSTU_ARC "1.1.3", .mode = EVP_CIPH_CFB_MODE, .start = start_cfb, STREAM};
const ProviderCipher dstu_cipher_28147_ctr = {.name = DSTU_28147_CTR,
                                              .oid = DSTU_ARC "1.1.2",
                                              .mode = EVP_CIPH_CTR_MODE,
                                              .start = start_counter,
                                              STREAM};
const ProviderCipher dstu_cipher_28147_ecb = {.name = DSTU_28147_ECB,
                                              .mode = EVP_CIPH_ECB_MODE,
                                              .state_size = sizeof(Ecb),
                                              .start = start_ecb,
                                              .update = update_ecb,
                                              ANY_MODE};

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
