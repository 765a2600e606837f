/* Describes a cipher in any mode, or a key wrap, to the provider. Its state is plain bytes, zero at first,
 * which the provider copies and wipes. The provider collects key, IV and settings in any order, and starts
 * the cipher when the first data arrives. */
#pragma once

#include "crypto/provider/der.h"
#include "crypto/provider/provider.h"

typedef struct {
    const char *name, *oid; /* the OID may be NULL */
    unsigned mode;          /* EVP_CIPH_..._MODE */
    size_t key_size, iv_size, state_size;
    size_t block_size; /* 1, or at least the most bytes that an update adds: EVP reserves that much */
    bool iv_optional;  /* it is zero unless given */
    bool preferred;    /* to OpenSSL's own of this name */

    void (*start)(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt);

    /* On entry, *out_size is the capacity of `out`, which is at least `size`. `out` may equal `in`. */
    bool (*update)(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size);

    /* A block mode: update() gets whole blocks, and the provider pads as PKCS #7 unless EVP is told not to.
     */
    bool padded;

    /* A mode that has a special rule for a short last block: update() gets whole blocks, and at the end the
     * rest. */
    bool short_last;

    /* Optional: authentication. absorb() gets the associated data, before any update(); tag() comes last and
     * writes tag_size bytes, which the provider returns or compares. */
    size_t tag_size, short_tag_size; /* short_tag_size, if not 0, is the shortest tag that is accepted */
    bool (*absorb)(void *state, const uint8_t *data, size_t size);
    bool (*tag)(void *state, uint8_t *out);

    /* Optional: frees what the state points to. Such a cipher's context cannot be copied. */
    void (*clear)(void *state);

    /* Optional: settings, which start() must keep. */
    const OSSL_PARAM *settings;
    bool (*configure)(void *state, const OSSL_PARAM *params);

    /* Optional: the parameters of the AlgorithmIdentifier, for PBES2. */
    bool (*read_parameters)(void *state, uint8_t *iv, DerReader in);
    void (*write_parameters)(const void *state, const uint8_t *iv, DerWriter *out);
} ProviderCipher;

bool provider_add_cipher(const ProviderCipher *cipher);
