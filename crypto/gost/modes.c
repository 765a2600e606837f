#include "crypto/gost/modes.h"

#include "crypto/bytes.h"
#include "crypto/ct.h"
#include "crypto/gost/add.h"

#include <openssl/crypto.h>

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

void gost_ctr_start(GostCtr *ctr, const GostBlockCipher *cipher, const uint8_t *key, const uint8_t *iv,
                    size_t section_size)
{
    *ctr = (GostCtr){.cipher = cipher, .section_size = section_size, .section_left = section_size};
    cipher->set_key(&ctr->keys, key);
    memcpy(ctr->counter, iv, cipher->block_size / 2);
}

/* ACPKM: the next key is the bytes 80 to 9F under the present one. The counter keeps running. */
static void next_section(GostCtr *ctr)
{
    uint8_t key[GOST_KEY_SIZE];

    for (size_t i = 0; i < sizeof key; i++)
        key[i] = 0x80 + i;
    ctr->cipher->encrypt(&ctr->keys, key, sizeof key / ctr->cipher->block_size);
    ctr->cipher->set_key(&ctr->keys, key);
    ctr->section_left = ctr->section_size;
    OPENSSL_cleanse(key, sizeof key);
}

/* Only the counter's last eight bytes count: Kuznyechik never gets as far as a carry out of them. */
static void refill(GostCtr *ctr, size_t wanted)
{
    size_t block = ctr->cipher->block_size;
    uint8_t *low = ctr->counter + block - 8;
    uint64_t first = bytes_load_le64(ctr->counter), number = __builtin_bswap64(bytes_load_le64(low));

    if (ctr->section_left == 0)
        next_section(ctr);
    size_t size = smaller(smaller(wanted, sizeof ctr->stream), ctr->section_left);
    size += (0 - size) % block;
    for (size_t offset = 0; offset < size; offset += block) {
        bytes_store_le64(ctr->stream + offset, first);
        bytes_store_le64(ctr->stream + offset + block - 8, __builtin_bswap64(number++));
    }
    bytes_store_le64(low, __builtin_bswap64(number));
    ctr->cipher->encrypt(&ctr->keys, ctr->stream, size / block);
    ctr->stream_size = size;
    ctr->stream_used = 0;
    ctr->section_left -= size;
}

void gost_ctr_update(GostCtr *ctr, uint8_t *out, const uint8_t *in, size_t size)
{
    for (size_t done = 0, step; done < size; done += step) {
        if (ctr->stream_used == ctr->stream_size)
            refill(ctr, size - done);
        step = smaller(size - done, ctr->stream_size - ctr->stream_used);
        gost_add_bytes(out + done, in + done, ctr->stream + ctr->stream_used, step);
        ctr->stream_used += step;
    }
}

void gost_omac_start(GostOmac *omac, const GostBlockCipher *cipher, const uint8_t *key)
{
    *omac = (GostOmac){.cipher = cipher};
    cipher->set_key(&omac->keys, key);
}

/* A full block waits for the next byte, as the last one is treated differently. */
void gost_omac_update(GostOmac *omac, const uint8_t *data, size_t size)
{
    size_t block = omac->cipher->block_size;

    for (size_t done = 0, step; done < size; done += step) {
        if (omac->pending == block) {
            omac->cipher->encrypt(&omac->keys, omac->value, 1);
            omac->pending = 0;
        }
        step = smaller(size - done, block - omac->pending);
        gost_add_bytes(omac->value + omac->pending, omac->value + omac->pending, data + done, step);
        omac->pending += step;
    }
}

/* Multiplies by x in the field of the block's size. */
static void next_subkey(uint8_t *subkey, size_t block)
{
    uint8_t carry = ct_mask_from_bit(subkey[0] >> 7) & (block == GOST_MAGMA_BLOCK_SIZE ? 0x1b : 0x87);

    for (size_t i = 0; i + 1 < block; i++)
        subkey[i] = subkey[i] << 1 | subkey[i + 1] >> 7;
    subkey[block - 1] = subkey[block - 1] << 1 ^ carry;
}

void gost_omac_finish(GostOmac *omac, uint8_t *tag)
{
    size_t block = omac->cipher->block_size;
    uint8_t subkey[GOST_MAX_BLOCK_SIZE] = {0};

    omac->cipher->encrypt(&omac->keys, subkey, 1);
    next_subkey(subkey, block);
    if (omac->pending < block) {
        omac->value[omac->pending] ^= 0x80;
        next_subkey(subkey, block);
    }
    gost_add_bytes(tag, omac->value, subkey, block);
    omac->cipher->encrypt(&omac->keys, tag, 1);
    OPENSSL_cleanse(subkey, sizeof subkey);
}
