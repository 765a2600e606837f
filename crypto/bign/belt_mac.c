/* belt-mac (STB 34.101.31 7.5). */
#include "crypto/bign/belt.h"
#include "crypto/bign/family.h"

enum {
    MAC_SIZE = 8,
};

typedef struct {
    BeltKey key;
    BeltBlock s;
    size_t used; /* bytes added to s since its last encryption: a full block waits, as it may be the last */
} Mac;

#define START(bits)                                                                                          \
    static void start_##bits(void *state, const uint8_t *key)                                                \
    {                                                                                                        \
        *(Mac *)state = (Mac){0};                                                                            \
        belt_expand_key(&((Mac *)state)->key, key, (bits) / 8);                                              \
    }

START(128)
START(192)
START(256)

static void update(void *state, const uint8_t *data, size_t size)
{
    Mac *mac = state;

    for (size_t i = 0, step; i < size; i += step) {
        if (mac->used == BELT_BLOCK_SIZE) {
            mac->s = belt_encrypt(&mac->key, mac->s);
            mac->used = 0;
        }
        step = mac->used == 0 && size - i >= BELT_BLOCK_SIZE ? BELT_BLOCK_SIZE : 1;
        mac->s ^= step == 1 ? (BeltBlock)data[i] << 8 * mac->used : belt_load(data + i);
        mac->used += step;
    }
}

static BeltBlock phi1(BeltBlock u)
{
    return u >> 32 | (u ^ u >> 32) << 96;
}

static BeltBlock phi2(BeltBlock u)
{
    return u << 32 | (uint32_t)(u ^ u >> 96);
}

static bool finish(void *state, uint8_t *out)
{
    const Mac *mac = state;
    BeltBlock r = belt_encrypt(&mac->key, 0);
    BeltBlock closing = mac->used == BELT_BLOCK_SIZE ? phi1(r) : phi2(r) ^ (BeltBlock)0x80 << 8 * mac->used;

    bytes_store_le64(out, (uint64_t)belt_encrypt(&mac->key, mac->s ^ closing));
    return true;
}

static const OSSL_PARAM settings[] = {OSSL_PARAM_octet_string(OSSL_MAC_PARAM_KEY, NULL, 0), OSSL_PARAM_END};

const ProviderMac belt_mac[] = {BELT_EACH_KEY_SIZE(BIGN_BELT_MAC, 5, start, .size = MAC_SIZE,
                                                   .state_size = sizeof(Mac), .update = update,
                                                   .finish = finish, .settings = settings)};
