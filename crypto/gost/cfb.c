/* GOST 28147-89 in CFB mode, with CryptoPro key meshing (RFC 4357 2.3.2). */
#include "crypto/bytes.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/gost28147.h"

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
};

typedef struct {
    Gost28147 cipher;
    uint8_t block[BLOCK]; /* key stream, replaced by ciphertext as it is used up */
    size_t position;      /* bytes under the present key */
    bool encrypt;
} Cfb;

static void start(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Cfb *cfb = state;

    gost_28147_set_key(&cfb->cipher, key);
    memcpy(cfb->block, iv, BLOCK);
    cfb->position = 0;
    cfb->encrypt = encrypt;
}

static uint64_t next_key_stream(Cfb *cfb)
{
    uint64_t feedback = bytes_load_le64(cfb->block);

    if (cfb->position == GOST_28147_MESHING_INTERVAL) {
        gost_28147_mesh(&cfb->cipher);
        feedback = gost_28147_encrypt(&cfb->cipher, feedback);
        cfb->position = 0;
    }
    return gost_28147_encrypt(&cfb->cipher, feedback);
}

static void pass_block(Cfb *cfb, uint8_t *out, uint64_t in)
{
    uint64_t result = in ^ next_key_stream(cfb);

    bytes_store_le64(out, result);
    bytes_store_le64(cfb->block, cfb->encrypt ? result : in);
    cfb->position += BLOCK;
}

static void pass_byte(Cfb *cfb, uint8_t *out, uint8_t in)
{
    size_t offset = cfb->position % BLOCK;

    if (offset == 0)
        bytes_store_le64(cfb->block, next_key_stream(cfb));
    *out = in ^ cfb->block[offset];
    cfb->block[offset] = cfb->encrypt ? *out : in;
    cfb->position++;
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Cfb *cfb = state;
    size_t i = 0;

    for (; i < size && cfb->position % BLOCK != 0; i++)
        pass_byte(cfb, out + i, in[i]);
    for (; size - i >= BLOCK; i += BLOCK)
        pass_block(cfb, out + i, bytes_load_le64(in + i));
    for (; i < size; i++)
        pass_byte(cfb, out + i, in[i]);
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
