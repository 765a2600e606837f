/* The Belarusian family's descriptors. What they mean to a caller of EVP is in bign.h. */
#pragma once

#include "crypto/bign/bign.h"
#include "crypto/provider/cipher.h"
#include "crypto/provider/digest.h"
#include "crypto/provider/key.h"
#include "crypto/provider/mac.h"

bool bign_register(void);
bool bign_name_legacy_algorithms(void);

enum {
    BELT_KEY_SIZES = 3,
    BASH_SIZES = 3,
};

extern const ProviderDigest belt_digest, bash_digests[BASH_SIZES];
extern const ProviderCipher belt_ecb[BELT_KEY_SIZES], belt_cbc[BELT_KEY_SIZES], belt_cfb[BELT_KEY_SIZES],
    belt_ctr[BELT_KEY_SIZES], belt_dwp[BELT_KEY_SIZES], belt_kwp[BELT_KEY_SIZES];
extern const ProviderMac belt_mac[BELT_KEY_SIZES];
extern const ProviderKeyType bign_key;
extern const ProviderGroup bign_groups[];

/* The standard curve that an OID names, or that ECParameters spell out. */
const ProviderGroup *bign_read_parameters(const ProviderKeyType *type, DerReader in);

/* crypto/provider/ does not tell start() the size of the key. This macro defines start_128(), start_192() and
 * start_256() from a function start(state, key, key_size, iv, encrypt). */
#define BELT_CIPHER_START(start, bits)                                                                       \
    static void start##_##bits(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)             \
    {                                                                                                        \
        start(state, key, (bits) / 8, iv, encrypt);                                                          \
    }
#define BELT_CIPHER_STARTS(start)                                                                            \
    BELT_CIPHER_START(start, 128) BELT_CIPHER_START(start, 192) BELT_CIPHER_START(start, 256)

/* A mode's three descriptors. Their OIDs end in the digit `tens` and 1, 2 or 3. */
#define BELT_EACH_KEY_SIZE(NAME, tens, starts, ...)                                                          \
    {NAME(128), BIGN_ARC "31." #tens "1", .key_size = 16, .start = starts##_128, __VA_ARGS__},               \
        {NAME(192), BIGN_ARC "31." #tens "2", .key_size = 24, .start = starts##_192, __VA_ARGS__},           \
        {NAME(256), BIGN_ARC "31." #tens "3", .key_size = 32, .start = starts##_256, __VA_ARGS__},
