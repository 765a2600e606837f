#include "crypto/bign/belt_field.h"

#include "crypto/ct.h"

enum {
    X_128 = 0x87, /* x^128, reduced */
};

BeltBlock belt_field_multiply_portable(BeltBlock a, BeltBlock b)
{
    BeltBlock product = 0;

    for (int i = 0; i < 128; i++, b >>= 1) {
        uint64_t take = ct_mask_from_bit(b & 1);

        product ^= a & ((BeltBlock)take << 64 | take);
        a = a << 1 ^ (ct_mask_from_bit(a >> 127) & X_128);
    }
    return product;
}

#ifdef __x86_64__
#include <wmmintrin.h>

/* Of the low halves. */
__attribute__((target("pclmul"))) static inline BeltBlock carryless(BeltBlock a, BeltBlock b)
{
    return (BeltBlock)_mm_clmulepi64_si128((__m128i)a, (__m128i)b, 0);
}

__attribute__((target("pclmul"))) static BeltBlock multiply_pclmul(BeltBlock a, BeltBlock b)
{
    BeltBlock low = carryless(a, b), high = carryless(a >> 64, b >> 64);
    BeltBlock middle = carryless(a >> 64, b) ^ carryless(a, b >> 64) ^ carryless(high >> 64, X_128);

    return low ^ middle << 64 ^ carryless(high ^ middle >> 64, X_128);
}
#endif

BeltBlock belt_field_multiply(BeltBlock a, BeltBlock b)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("pclmul"))
        return multiply_pclmul(a, b);
#endif
    return belt_field_multiply_portable(a, b);
}
