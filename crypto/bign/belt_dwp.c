/* belt-dwp (STB 34.101.31 7.6, scheme 1): belt-ctr, and a polynomial MAC of the ciphertext. */
#include "crypto/bign/belt_ctr.h"
#include "crypto/bign/belt_field.h"
#include "crypto/bign/family.h"

enum {
    TAG_SIZE = 8,
};

typedef struct {
    BeltCtr ctr;
    BeltBlock r, t;
    uint8_t pending[BELT_BLOCK_SIZE];
    size_t used;
    uint64_t associated_size, content_size;
    bool encrypt;
} Dwp;

static void start(Dwp *dwp, const uint8_t *key, size_t key_size, const uint8_t *iv, bool encrypt)
{
    *dwp = (Dwp){.t = belt_load(belt_sbox), .encrypt = encrypt};
    belt_ctr_start(&dwp->ctr, key, key_size, iv);
    dwp->r = belt_encrypt(&dwp->ctr.key, dwp->ctr.counter);
}

BELT_CIPHER_STARTS(start)

/* Pads an incomplete block with zeros, and adds it to the MAC. */
static void close_block(Dwp *dwp)
{
    memset(dwp->pending + dwp->used, 0, BELT_BLOCK_SIZE - dwp->used);
    if (dwp->used > 0)
        dwp->t = belt_field_absorb(dwp->t, dwp->r, dwp->pending, 1);
    dwp->used = 0;
}

static void authenticate(Dwp *dwp, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size;) {
        size_t count = dwp->used == 0 ? (size - i) / BELT_BLOCK_SIZE : 0;

        if (count > 0) {
            dwp->t = belt_field_absorb(dwp->t, dwp->r, data + i, count);
            i += count * BELT_BLOCK_SIZE;
        } else {
            dwp->pending[dwp->used++] = data[i++];
        }
        if (dwp->used == BELT_BLOCK_SIZE)
            close_block(dwp);
    }
}

static bool absorb(void *state, const uint8_t *data, size_t size)
{
    Dwp *dwp = state;

    authenticate(dwp, data, size);
    dwp->associated_size += size;
    return true;
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Dwp *dwp = state;

    if (dwp->content_size == 0)
        close_block(dwp);
    if (!dwp->encrypt)
        authenticate(dwp, in, size);
    belt_ctr_apply(&dwp->ctr, out, in, size);
    if (dwp->encrypt)
        authenticate(dwp, out, size);
    dwp->content_size += size;
    *out_size = size;
    return true;
}

static bool tag(void *state, uint8_t *out)
{
    Dwp *dwp = state;
    uint8_t sizes[BELT_BLOCK_SIZE];

    close_block(dwp);
    belt_store(sizes, (BeltBlock)(8 * dwp->content_size) << 64 | 8 * dwp->associated_size);
    bytes_store_le64(out, (uint64_t)belt_encrypt(&dwp->ctr.key, belt_field_absorb(dwp->t, dwp->r, sizes, 1)));
    return true;
}

/* It is declared as GCM, which is the most similar of EVP's modes. */
const ProviderCipher belt_dwp[] = {BELT_EACH_KEY_SIZE(
    BIGN_BELT_DWP, 6, start, .mode = EVP_CIPH_GCM_MODE, .iv_size = BELT_BLOCK_SIZE, .state_size = sizeof(Dwp),
    .block_size = 1, .update = update, .tag_size = TAG_SIZE, .absorb = absorb, .tag = tag)};
