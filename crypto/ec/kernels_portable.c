/* Modular arithmetic in C: written once, and unrolled for each width. */
#include "crypto/ct.h"
#include "crypto/ec/kernels.h"

#if defined(__x86_64__)
#include <x86intrin.h>
#endif

#define KERNEL static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

typedef unsigned __int128 Wide;

/* Compilers keep a carry in the flags only when it comes from the intrinsics. */
KERNEL uint64_t add_carrying(uint64_t a, uint64_t b, uint8_t *carry)
{
#if defined(__x86_64__)
    unsigned long long sum;

    *carry = _addcarry_u64(*carry, a, b, &sum);
#else
    Wide sum = (Wide)a + b + *carry;

    *carry = (uint8_t)(sum >> 64);
#endif
    return (uint64_t)sum;
}

KERNEL uint64_t sub_borrowing(uint64_t a, uint64_t b, uint8_t *borrow)
{
#if defined(__x86_64__)
    unsigned long long difference;

    *borrow = _subborrow_u64(*borrow, a, b, &difference);
#else
    Wide difference = (Wide)a - b - *borrow;

    *borrow = (difference >> 64) & 1;
#endif
    return (uint64_t)difference;
}

/* Reduces a value below twice the modulus, whose highest bit is `top`. */
KERNEL void reduce_once(const EcField *field, EcElement *out, const uint64_t *value, uint64_t top, size_t n)
{
    uint64_t lowered[EC_MAX_LIMBS];
    uint8_t borrow = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        lowered[i] = sub_borrowing(value[i], field->modulus.limb[i], &borrow);
    uint64_t keep = ct_mask_from_bit(borrow & ~top);
    UNROLLED
    for (size_t i = 0; i < n; i++)
        out->limb[i] = (value[i] & keep) | (lowered[i] & ~keep);
}

KERNEL void add(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b, size_t n)
{
    uint64_t sum[EC_MAX_LIMBS];
    uint8_t carry = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        sum[i] = add_carrying(a->limb[i], b->limb[i], &carry);
    reduce_once(field, out, sum, carry, n);
}

KERNEL void sub(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b, size_t n)
{
    uint64_t difference[EC_MAX_LIMBS];
    uint8_t borrow = 0, carry = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        difference[i] = sub_borrowing(a->limb[i], b->limb[i], &borrow);
    uint64_t negative = ct_mask_from_bit(borrow);
    UNROLLED
    for (size_t i = 0; i < n; i++)
        out->limb[i] = add_carrying(difference[i], field->modulus.limb[i] & negative, &carry);
}

KERNEL void halve(const EcField *field, EcElement *out, const EcElement *a, size_t n)
{
    uint64_t even[EC_MAX_LIMBS + 1], odd = ct_mask_from_bit(a->limb[0] & 1);
    uint8_t carry = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        even[i] = add_carrying(a->limb[i], field->modulus.limb[i] & odd, &carry);
    even[n] = carry;
    UNROLLED
    for (size_t i = 0; i < n; i++)
        out->limb[i] = even[i] >> 1 | even[i + 1] << 63;
}

/* sum += row * factor, in n limbs. Returns the next limb. */
KERNEL uint64_t accumulate(uint64_t *sum, const uint64_t *row, uint64_t factor, size_t n)
{
    uint64_t high = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++) {
        Wide product = (Wide)row[i] * factor;
        uint8_t carry = 0;
        uint64_t low = add_carrying((uint64_t)product, sum[i], &carry);
        uint64_t next = add_carrying((uint64_t)(product >> 64), 0, &carry);

        carry = 0;
        sum[i] = add_carrying(low, high, &carry);
        high = add_carrying(next, 0, &carry);
    }
    return high;
}

/* wide / R. The product of an unreduced operand and a reduced one is small enough. */
KERNEL void montgomery(const EcField *field, EcElement *out, uint64_t *wide, size_t n)
{
    uint8_t carry = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        wide[i] = accumulate(wide + i, field->modulus.limb, wide[i] * field->constant, n);
    UNROLLED
    for (size_t i = 0; i < n; i++)
        wide[i] = add_carrying(wide[i], wide[n + i], &carry);
    reduce_once(field, out, wide, carry, n);
}

/* R is c modulo R - c, so the high half is folded onto the low half, and then so is the limb above it. Adding
 * c once more overflows exactly if the sum has reached the modulus; otherwise that c is subtracted again. */
KERNEL void fold(const EcField *field, EcElement *out, uint64_t *wide, size_t n)
{
    uint64_t c = field->constant, excess = (accumulate(wide, wide + n, c, n) + 1) * c;
    uint8_t carry = 0, borrow = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++)
        wide[i] = add_carrying(wide[i], i == 0 ? excess : 0, &carry);
    c &= ~ct_mask_from_bit(carry);
    UNROLLED
    for (size_t i = 0; i < n; i++)
        out->limb[i] = sub_borrowing(wide[i], i == 0 ? c : 0, &borrow);
}

KERNEL void product(uint64_t *wide, const EcElement *a, const EcElement *b, size_t n)
{
    UNROLLED
    for (size_t i = 0; i < n; i++)
        wide[i] = 0;
    UNROLLED
    for (size_t i = 0; i < n; i++)
        wide[n + i] = accumulate(wide + i, a->limb, b->limb[i], n);
}

#define LINEAR(name, n)                                                                                      \
    static void name##_##n(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)     \
    {                                                                                                        \
        name(field, out, a, b, n);                                                                           \
    }
#define QUADRATIC(reduction, n)                                                                              \
    static void mul_##reduction##_##n(const EcField *field, EcElement *out, const EcElement *a,              \
                                      const EcElement *b)                                                    \
    {                                                                                                        \
        uint64_t wide[2 * (n)];                                                                              \
                                                                                                             \
        product(wide, a, b, n);                                                                              \
        reduction(field, out, wide, n);                                                                      \
    }
#define WIDTH(n)                                                                                             \
    static void halve_##n(const EcField *field, EcElement *out, const EcElement *a)                          \
    {                                                                                                        \
        halve(field, out, a, n);                                                                             \
    }                                                                                                        \
    LINEAR(add, n) LINEAR(sub, n) QUADRATIC(montgomery, n) QUADRATIC(fold, n)
#define KERNELS(n, reduction)                                                                                \
    {                                                                                                        \
        add_##n, sub_##n, mul_##reduction##_##n, square, halve_##n                                           \
    }

WIDTH(4)
WIDTH(6)
WIDTH(8)

static void square(const EcField *field, EcElement *out, const EcElement *a)
{
    ec_field_mul(field, out, a, a);
}

EcKernels ec_kernels_portable(const EcField *field)
{
    static const EcKernels kernels[][3] = {
        {KERNELS(4, montgomery), KERNELS(6, montgomery), KERNELS(8, montgomery)},
        {KERNELS(4, fold), KERNELS(6, fold), KERNELS(8, fold)},
    };

    return kernels[field->reduction == EC_FOLD][field->limbs / 2 - 2];
}
