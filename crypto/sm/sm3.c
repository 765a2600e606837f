/* SM3 (GB/T 32905). */
#include "crypto/sm/sm3.h"

#include "crypto/cpu.h"
#include "crypto/sm/family.h"

typedef struct {
    Sm3Words chain;
    uint64_t size;
    uint8_t pending[SM3_BLOCK_SIZE];
} Hash;

static void compress(Sm3Words *chain, const uint8_t *blocks, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2) {
        sm3_compress_avx2(chain, blocks, count);
        return;
    }
#endif
    for (size_t i = 0; i < count; i++)
        sm3_compress_block(chain, blocks + i * SM3_BLOCK_SIZE);
}

static void start(void *state, size_t size)
{
    (void)size;
    *(Hash *)state = (Hash){
        {0x7380166f, 0x4914b2b9, 0x172442d7, 0xda8a0600, 0xa96f30bc, 0x163138aa, 0xe38dee4d, 0xb0fb0e4e}};
}

static void update(void *state, const uint8_t *data, size_t size)
{
    Hash *hash = state;

    for (size_t i = 0, step; i < size; i += step, hash->size += step) {
        size_t held = hash->size % SM3_BLOCK_SIZE, room = SM3_BLOCK_SIZE - held, left = size - i;

        if (held == 0 && left >= SM3_BLOCK_SIZE) {
            step = left - left % SM3_BLOCK_SIZE;
            compress(&hash->chain, data + i, step / SM3_BLOCK_SIZE);
        } else {
            step = left < room ? left : room;
            memcpy(hash->pending + held, data + i, step);
            if (step == room)
                compress(&hash->chain, hash->pending, 1);
        }
    }
}

static void finish(void *state, uint8_t *out)
{
    static const uint8_t padding[SM3_BLOCK_SIZE] = {0x80};
    Hash *hash = state;
    uint64_t bits = htobe64(8 * hash->size);

    update(hash, padding, SM3_BLOCK_SIZE - (hash->size + sizeof bits) % SM3_BLOCK_SIZE);
    update(hash, (const uint8_t *)&bits, sizeof bits);

    const Sm3Words *v = &hash->chain;
    const uint32_t words[] = {v->a, v->b, v->c, v->d, v->e, v->f, v->g, v->h};
    for (size_t i = 0; i < 8; i++)
        bytes_store_be32(out + 4 * i, words[i]);
}

const ProviderDigest sm_digest = {
    .name = "SM3",
    .oid = SM_ARC "401",
    .preferred = true,
    .size = SM3_SIZE,
    .block_size = SM3_BLOCK_SIZE,
    .state_size = sizeof(Hash),
    .start = start,
    .update = update,
    .finish = finish,
};
