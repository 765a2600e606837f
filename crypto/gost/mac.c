/* The MAC of GOST 28147-89 (RFC 5830 8). Key meshing changes the key and leaves the running value alone. */
#include "crypto/bytes.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/gost28147.h"

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

typedef struct {
    Gost28147 cipher;
    uint64_t iv, value, size;
} Mac;

static void start(void *state, const uint8_t *key)
{
    Mac *mac = state;

    gost_28147_set_key(&mac->cipher, key);
    mac->value = mac->iv;
    mac->size = 0;
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Mac *mac = state;

    for (size_t i = 0; i < size; i++) {
        mac->value ^= (uint64_t)data[i] << 8 * (mac->size % BLOCK);
        if (++mac->size % BLOCK == 0)
            mac->value = gost_28147_mac_step(&mac->cipher, mac->value);
        if (mac->size % GOST_28147_MESHING_INTERVAL == 0)
            gost_28147_mesh(&mac->cipher);
    }
}

/* Zeros fill the message up to whole blocks, and to at least two. */
static bool finish(void *state, uint8_t *out)
{
    Mac *mac = state;
    const uint8_t zero = 0;

    if (mac->size == 0)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "an empty message has no GOST 28147-89 MAC");
    while (mac->size % BLOCK != 0 || mac->size < 2 * BLOCK)
        update(mac, &zero, 1);
    for (int i = 0; i < GOST_28147_MAC_SIZE; i++)
        out[i] = mac->value >> 8 * i;
    return true;
}

static bool configure(void *state, const OSSL_PARAM *params)
{
    Mac *mac = state;
    const OSSL_PARAM *iv = OSSL_PARAM_locate_const(params, OSSL_MAC_PARAM_IV);

    if (iv && (iv->data_type != OSSL_PARAM_OCTET_STRING || iv->data_size != BLOCK))
        return PROVIDER_FAIL(INVALID_IV_LENGTH, "%s takes %d octets", GOST_28147_MAC, BLOCK);
    if (iv)
        mac->iv = bytes_load_le64(iv->data);
    return gost_28147_configure(&mac->cipher, params);
}

static const OSSL_PARAM settings[] = {
    OSSL_PARAM_octet_string(OSSL_MAC_PARAM_KEY, NULL, 0),
    OSSL_PARAM_octet_string(OSSL_MAC_PARAM_IV, NULL, 0),
    OSSL_PARAM_utf8_string(GOST_PARAM_SBOX, NULL, 0),
    OSSL_PARAM_END,
};

const ProviderMac gost_mac = {
    .name = GOST_28147_MAC,
    .oid = "1.2.643.2.2.22",
    .size = GOST_28147_MAC_SIZE,
    .key_size = GOST_28147_KEY_SIZE,
    .state_size = sizeof(Mac),
    .start = start,
    .update = update,
    .finish = finish,
    .settings = settings,
    .configure = configure,
};
