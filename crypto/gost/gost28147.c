#include "crypto/gost/gost28147.h"

#include "crypto/bytes.h"
#include "crypto/gost/gost.h"
#include "crypto/provider/provider.h"

const GostSbox *gost_28147_sbox(const Gost28147 *cipher)
{
    return cipher->sbox ? cipher->sbox : gost_sboxes;
}

bool gost_28147_set_sbox(Gost28147 *cipher, const char *oid)
{
    for (size_t i = 0; gost_sboxes[i].oid; i++) {
        if (strcmp(gost_sboxes[i].oid, oid) == 0) {
            cipher->sbox = &gost_sboxes[i];
            return true;
        }
    }
    return PROVIDER_FAIL(NOT_SUPPORTED, "unknown GOST 28147-89 S-box %s", oid);
}

bool gost_28147_configure(Gost28147 *cipher, const OSSL_PARAM *params)
{
    char oid[80] = "";

    return provider_take_text(params, GOST_PARAM_SBOX, oid, sizeof oid)
        && (oid[0] == '\0' || gost_28147_set_sbox(cipher, oid));
}

void gost_28147_set_key(Gost28147 *cipher, const uint8_t *key)
{
    for (int i = 0; i < 8; i++)
        cipher->key[i] = bytes_load_le32(key + 4 * i);
}

static inline uint32_t round_function(const uint64_t *rows, uint32_t word)
{
    uint64_t shifts = (uint64_t)~word << 2;
    uint32_t out = 0;

#pragma GCC unroll 8
    for (int i = 0; i < 8; i++)
        out |= (uint32_t)(rows[i] >> (shifts >> 4 * i & 60) & 15) << 4 * i;
    return out << 11 | out >> 21;
}

/* Rounds in sets of eight: first with the key words ascending, then descending. */
static uint64_t rounds(const Gost28147 *cipher, uint64_t block, int ascending, int descending)
{
    const uint64_t *rows = gost_28147_sbox(cipher)->rows;
    uint32_t n1 = (uint32_t)block, n2 = block >> 32;

    for (int i = 0; i < 8 * (ascending + descending); i++) {
        uint32_t next = n2 ^ round_function(rows, n1 + cipher->key[(i < 8 * ascending ? i : ~i) & 7]);

        n2 = n1;
        n1 = next;
    }
    return (uint64_t)n2 << 32 | n1;
}

static uint64_t swap_halves(uint64_t block)
{
    return block << 32 | block >> 32;
}

uint64_t gost_28147_encrypt(const Gost28147 *cipher, uint64_t block)
{
    return swap_halves(rounds(cipher, block, 3, 1));
}

uint64_t gost_28147_decrypt(const Gost28147 *cipher, uint64_t block)
{
    return swap_halves(rounds(cipher, block, 1, 3));
}

uint64_t gost_28147_mac_step(const Gost28147 *cipher, uint64_t block)
{
    return rounds(cipher, block, 2, 0);
}

const uint8_t gost_28147_meshing_constant[GOST_28147_KEY_SIZE] = {
    0x69, 0x00, 0x72, 0x22, 0x64, 0xc9, 0x04, 0x23, 0x8d, 0x3a, 0xdb, 0x96, 0x46, 0xe9, 0x2a, 0xc4,
    0x18, 0xfe, 0xac, 0x94, 0x00, 0xed, 0x07, 0x12, 0xc0, 0x86, 0xdc, 0xc2, 0xef, 0x4c, 0xa9, 0x2b,
};

void gost_28147_mesh(Gost28147 *cipher)
{
    const uint8_t *constant = gost_28147_meshing_constant;
    uint8_t key[GOST_28147_KEY_SIZE];

    for (size_t i = 0; i < sizeof key; i += GOST_28147_BLOCK_SIZE)
        bytes_store_le64(key + i, gost_28147_decrypt(cipher, bytes_load_le64(constant + i)));
    gost_28147_set_key(cipher, key);
    OPENSSL_cleanse(key, sizeof key);
}
