#include "crypto/bign/belt_kwp.h"

#include "crypto/bign/family.h"
#include "crypto/ct.h"

enum {
    BLOCK = BELT_BLOCK_SIZE,
};

static size_t count_rounds(size_t size)
{
    return 2 * ((size + BLOCK - 1) / BLOCK);
}

/* r_2 + ... + r_(n-1) */
static BeltBlock sum_inner_blocks(const uint8_t *r, size_t size)
{
    BeltBlock sum = 0;

    for (size_t i = BLOCK; i + BLOCK < size; i += BLOCK)
        sum ^= belt_load(r + i);
    return sum;
}

/* belt-wblock (6.2), in place. The last sixteen bytes may overlap the last whole block. */
static void encrypt_wide(const BeltKey *key, uint8_t *r, size_t size)
{
    uint8_t *last = r + size - BLOCK;

    for (size_t i = 1; i <= count_rounds(size); i++) {
        BeltBlock s = belt_load(r) ^ sum_inner_blocks(r, size);

        belt_store(last, belt_load(last) ^ belt_encrypt_secret(key, s) ^ i);
        memmove(r, r + BLOCK, size - BLOCK);
        belt_store(last, s);
    }
}

static void decrypt_wide(const BeltKey *key, uint8_t *r, size_t size)
{
    uint8_t *last = r + size - BLOCK;

    for (size_t i = count_rounds(size); i >= 1; i--) {
        BeltBlock s = belt_load(last);

        /* This is a loop because Valgrind mistakes a fortified memmove() for an overlapping memcpy(). */
        for (size_t at = size - BLOCK; at > 0; at--)
            r[BLOCK + at - 1] = r[at - 1];
        belt_store(last, belt_load(last) ^ belt_encrypt_secret(key, s) ^ i);
        belt_store(r, s ^ sum_inner_blocks(r, size));
    }
}

void belt_kwp_wrap(const BeltKey *kek, BeltBlock header, uint8_t *out, const uint8_t *in, size_t size)
{
    memmove(out, in, size);
    belt_store(out + size, header);
    encrypt_wide(kek, out, size + BELT_KWP_HEADER_SIZE);
}

bool belt_kwp_unwrap(const BeltKey *kek, BeltBlock header, uint8_t *out, const uint8_t *in, size_t size)
{
    uint8_t r[BELT_KWP_MAX_SIZE + BELT_KWP_HEADER_SIZE];

    memcpy(r, in, size + BELT_KWP_HEADER_SIZE);
    decrypt_wide(kek, r, size + BELT_KWP_HEADER_SIZE);

    BeltBlock difference = belt_load(r + size) ^ header;
    bool good = ct_reveal(ct_mask_if_zero((uint64_t)(difference | difference >> 64)));
    if (good)
        memcpy(out, r, size);
    OPENSSL_cleanse(r, size + BELT_KWP_HEADER_SIZE);
    return good;
}

typedef struct {
    BeltKey kek;
    BeltBlock header;
    bool encrypt, done;
} Kwp;

static void start(Kwp *kwp, const uint8_t *key, size_t key_size, const uint8_t *iv, bool encrypt)
{
    *kwp = (Kwp){.header = belt_load(iv), .encrypt = encrypt};
    belt_expand_key(&kwp->kek, key, key_size);
}

BELT_CIPHER_STARTS(start)

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Kwp *kwp = state;
    size_t removed = kwp->encrypt ? 0 : BELT_KWP_HEADER_SIZE, room = *out_size;

    if (kwp->done || size < BELT_KWP_MIN_SIZE + removed || size > BELT_KWP_MAX_SIZE + removed)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "belt-kwp takes one key of %d to %d bytes",
                             BELT_KWP_MIN_SIZE, BELT_KWP_MAX_SIZE);
    kwp->done = true;
    *out_size = kwp->encrypt ? size + BELT_KWP_HEADER_SIZE : size - removed;
    if (room < *out_size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "belt-kwp gives %zu bytes", *out_size);
    if (kwp->encrypt)
        belt_kwp_wrap(&kwp->kek, kwp->header, out, in, size);
    return kwp->encrypt || belt_kwp_unwrap(&kwp->kek, kwp->header, out, in, *out_size)
        || PROVIDER_FAIL(BAD_DECRYPT, "the header of the wrapped key is wrong");
}

const ProviderCipher belt_kwp[] = {BELT_EACH_KEY_SIZE(
    BIGN_BELT_KWP, 7, start, .mode = EVP_CIPH_WRAP_MODE, .iv_size = BELT_KWP_HEADER_SIZE, .iv_optional = true,
    .state_size = sizeof(Kwp), .block_size = BELT_KWP_HEADER_SIZE, .update = update)};
