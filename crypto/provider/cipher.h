/* A cipher in any mode, or a key wrap, described to the provider. Its state is
 * plain bytes, zero at first, which the glue copies and wipes. The glue collects key, IV and settings in
 * whatever order they come, and starts the cipher when the first data does. */
#pragma once

#include "crypto/provider/der.h"
#include "crypto/provider/provider.h"

typedef struct {
    const char *name, *oid; /* the OID may be NULL */
    unsigned mode;          /* EVP_CIPH_..._MODE */
    size_t key_size, iv_size, state_size;
    size_t block_size; /* 1, or at least what an update adds: EVP allows for that much more output */
    bool iv_optional;  /* it is zero unless given */
    bool preferred;    /* to OpenSSL's own of this name */

    void (*start)(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt);

    /* *out_size comes in as the room in `out`, which is at least `size`. `out` may equal `in`. */
    bool (*update)(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size);

    /* A block mode: update() gets whole blocks, and the glue pads as PKCS #7 unless EVP is told not to. */
    bool padded;

    /* A mode that treats a short last block apart: update() gets whole blocks, and at the end the rest. */
    bool short_last;

    /* Optional: authentication. absorb() gets the associated data, before any update(); tag() comes last and
     * writes tag_size bytes, which the glue hands out or compares. */
    size_t tag_size, short_tag_size; /* the second is the shortest that is accepted, if not 0 */
    bool (*absorb)(void *state, const uint8_t *data, size_t size);
    bool (*tag)(void *state, uint8_t *out);

    /* Optional: frees what the state points to. Such a cipher's context cannot be copied. */
    void (*clear)(void *state);

    /* Optional: settings, which outlast start(). */
    const OSSL_PARAM *settings;
    bool (*configure)(void *state, const OSSL_PARAM *params);

    /* Optional: the parameters of the AlgorithmIdentifier, for PBES2. */
    bool (*read_parameters)(void *state, uint8_t *iv, DerReader in);
    void (*write_parameters)(const void *state, const uint8_t *iv, DerWriter *out);
} ProviderCipher;

bool provider_add_cipher(const ProviderCipher *cipher);
