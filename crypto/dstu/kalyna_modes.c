/* Kalyna-256/256 in CFB mode with whole blocks of feedback, and in CBC mode. */
#include "crypto/dstu/kalyna.h"
#include "crypto/dstu/round_vector.h"
#include "crypto/dstu/symmetric.h"

#include <string.h>

enum {
    BLOCK = DSTU_KALYNA_SIZE,
    BATCH = DSTU_KALYNA_BATCH * BLOCK,
};

typedef struct {
    DstuKalyna cipher;
    uint8_t feedback[BLOCK];
    bool encrypt;
} Mode;

static void start(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Mode *mode = state;

    dstu_kalyna_set_key(&mode->cipher, key, dstu_round_tabulated());
    memcpy(mode->feedback, iv, BLOCK);
    mode->encrypt = encrypt;
}

/* A short block, which is the last, takes the end of the key stream. */
static inline void pass_cfb(Mode *mode, uint8_t *out, const uint8_t *in, size_t size)
{
    uint8_t given[BLOCK], *stream = mode->feedback + BLOCK - size;

    memcpy(given, in, size);
    dstu_kalyna_encrypt(&mode->cipher, mode->feedback);
    for (size_t i = 0; i < size; i++)
        stream[i] ^= given[i];
    memcpy(out, stream, size);
    if (!mode->encrypt)
        memcpy(stream, given, size);
}

/* When decrypting, the feedback of every block is known from the start. Returns how many bytes it
 * decrypted. */
static size_t decrypt_cfb_batches(Mode *mode, uint8_t *out, const uint8_t *in, size_t size)
{
    const DstuVector *vector = dstu_vector();
    uint8_t stream[BATCH];
    size_t done = 0;

    for (; vector && size - done >= BATCH; done += BATCH) {
        memcpy(stream, mode->feedback, BLOCK);
        memcpy(stream + BLOCK, in + done, BATCH - BLOCK);
        memcpy(mode->feedback, in + done + BATCH - BLOCK, BLOCK);
        vector->encrypt(&mode->cipher, stream);
        for (size_t i = 0; i < BATCH; i++)
            stream[i] ^= in[done + i];
        memcpy(out + done, stream, BATCH);
    }
    OPENSSL_cleanse(stream, sizeof stream);
    return done;
}

static bool update_cfb(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Mode *mode = state;
    size_t done = mode->encrypt ? 0 : decrypt_cfb_batches(mode, out, in, size);

    for (; size - done >= BLOCK; done += BLOCK)
        pass_cfb(mode, out + done, in + done, BLOCK);
    if (done < size)
        pass_cfb(mode, out + done, in + done, size - done);
    *out_size = size;
    return true;
}

static void encrypt_cbc(Mode *mode, uint8_t *out, const uint8_t *in)
{
    for (size_t i = 0; i < BLOCK; i++)
        mode->feedback[i] ^= in[i];
    dstu_kalyna_encrypt(&mode->cipher, mode->feedback);
    memcpy(out, mode->feedback, BLOCK);
}

static void decrypt_cbc(Mode *mode, uint8_t *out, const uint8_t *in)
{
    uint8_t given[BLOCK];

    memcpy(given, in, BLOCK);
    memcpy(out, given, BLOCK);
    dstu_kalyna_decrypt(&mode->cipher, out);
    for (size_t i = 0; i < BLOCK; i++)
        out[i] ^= mode->feedback[i];
    memcpy(mode->feedback, given, BLOCK);
}

static bool update_cbc(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Mode *mode = state;

    for (size_t i = 0; i < size; i += BLOCK)
        (mode->encrypt ? encrypt_cbc : decrypt_cbc)(mode, out + i, in + i);
    *out_size = size;
    return true;
}

/* SEQUENCE { iv }. */
static bool read_parameters(void *state, uint8_t *iv, DerReader in)
{
    DerReader fields, octets;

    (void)state;
    if (!der_read(&in, DER_SEQUENCE, &fields) || in.size != 0 || !der_read(&fields, DER_OCTET_STRING, &octets)
        || octets.size != BLOCK || fields.size != 0)
        return false;
    memcpy(iv, octets.data, BLOCK);
    return true;
}

static void write_parameters(const void *state, const uint8_t *iv, DerWriter *out)
{
    size_t start = out->size;

    (void)state;
    der_write(out, DER_OCTET_STRING, iv, BLOCK);
    der_enclose(out, start, DER_SEQUENCE);
}

#define KALYNA                                                                                               \
    .key_size = BLOCK, .iv_size = BLOCK, .block_size = BLOCK, .state_size = sizeof(Mode), .start = start,    \
    .read_parameters = read_parameters, .write_parameters = write_parameters

const ProviderCipher dstu_cipher_kalyna_cfb = {
    .name = DSTU_KALYNA_CFB,
    .oid = DSTU_ARC "1.3.3.2",
    .mode = EVP_CIPH_CFB_MODE,
    .update = update_cfb,
    .short_last = true,
    KALYNA,
};

const ProviderCipher dstu_cipher_kalyna_cbc = {
    .name = DSTU_KALYNA_CBC,
    .oid = DSTU_ARC "1.3.5.2",
    .mode = EVP_CIPH_CBC_MODE,
    .update = update_cbc,
    .padded = true,
    KALYNA,
};
