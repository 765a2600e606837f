/* GOST 28147-89 in CFB mode, with CryptoPro key meshing (RFC 4357 2.3.2). */
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/stream28147.h"

#include <string.h>

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

typedef struct {
    Gost28147 cipher; /* only names the S-box */
    GostStream stream;
} Cfb;

static void start(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Cfb *cfb = state;

    gost_stream_start(&cfb->stream, gost_28147_sbox(&cfb->cipher), key, iv,
                      encrypt ? GOST_STREAM_CFB_ENCRYPT : GOST_STREAM_CFB_DECRYPT, true);
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    gost_stream_update(&((Cfb *)state)->stream, out, in, size);
    *out_size = size;
    return true;
}

static bool configure(void *state, const OSSL_PARAM *params)
{
    return gost_28147_configure(&((Cfb *)state)->cipher, params);
}

/* RFC 4490 5.1: SEQUENCE { iv, encryptionParamSet }. */
static bool read_parameters(void *state, uint8_t *iv, DerReader in)
{
    DerReader fields, octets;
    DerOid sbox;

    if (!der_read(&in, DER_SEQUENCE, &fields) || in.size != 0 || !der_read(&fields, DER_OCTET_STRING, &octets)
        || octets.size != BLOCK || !der_read_oid(&fields, &sbox) || fields.size != 0)
        return false;
    memcpy(iv, octets.data, BLOCK);
    return gost_28147_set_sbox(&((Cfb *)state)->cipher, sbox.text);
}

static void write_parameters(const void *state, const uint8_t *iv, DerWriter *out)
{
    size_t start = out->size;

    der_write(out, DER_OCTET_STRING, iv, BLOCK);
    der_write_oid(out, gost_28147_sbox(&((const Cfb *)state)->cipher)->oid);
    der_enclose(out, start, DER_SEQUENCE);
}

static const OSSL_PARAM settings[] = {OSSL_PARAM_utf8_string(GOST_PARAM_SBOX, NULL, 0), OSSL_PARAM_END};

const ProviderCipher gost_cipher_cfb = {
    .name = GOST_28147_CFB,
    .oid = "1.2.643.2.2.21",
    .mode = EVP_CIPH_CFB_MODE,
    .key_size = GOST_28147_KEY_SIZE,
    .iv_size = BLOCK,
    .block_size = 1,
    .state_size = sizeof(Cfb),
    .start = start,
    .update = update,
    .settings = settings,
    .configure = configure,
    .read_parameters = read_parameters,
    .write_parameters = write_parameters,
};
