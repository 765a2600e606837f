#include "crypto/bign/belt_field.h"

#include "crypto/cpu.h"

/* By integer multiplication of every fifth bit: the carries of at most 13 terms stay in the gaps. */
static BeltBlock carryless(uint64_t a, uint64_t b)
{
    const uint64_t fifths = 0x1084210842108421;
    BeltBlock product = 0;

#pragma GCC unroll 5
    for (int k = 0; k < 5; k++) {
        BeltBlock sum = 0;

#pragma GCC unroll 5
        for (int i = 0; i < 5; i++)
            sum ^= (BeltBlock)(a & fifths << i) * (b & fifths << (k + 5 - i) % 5);
        product |= sum & ((BeltBlock)fifths << 65 | fifths) << k;
    }
    return product;
}

static BeltBlock times_x_128(BeltBlock half)
{
    return half ^ half << 1 ^ half << 2 ^ half << 7;
}

static BeltBlock multiply(BeltBlock a, BeltBlock b)
{
    BeltBlock low = carryless((uint64_t)a, (uint64_t)b), high = carryless(a >> 64, b >> 64);
    BeltBlock middle = carryless((uint64_t)(a ^ a >> 64), (uint64_t)(b ^ b >> 64)) ^ low ^ high;

    middle ^= times_x_128(high >> 64);
    return low ^ middle << 64 ^ times_x_128((uint64_t)high ^ middle >> 64);
}

BeltBlock belt_field_absorb(BeltBlock t, BeltBlock r, const uint8_t *blocks, size_t count)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX2)
        return belt_field_absorb_avx2(t, r, blocks, count);
#endif
    for (size_t i = 0; i < count; i++)
        t = multiply(t ^ belt_load(blocks + i * BELT_BLOCK_SIZE), r);
    return t;
}
