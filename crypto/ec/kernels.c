/* Modular addition, subtraction and multiplication: written once, and unrolled for each width. */
#include "crypto/ct.h"
#include "crypto/ec/field.h"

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

/* sum += row * factor, where sum has n + 2 limbs. */
KERNEL void accumulate(uint64_t *sum, const uint64_t *row, uint64_t factor, size_t n)
{
    uint64_t high = 0;
    uint8_t carry = 0;

    UNROLLED
    for (size_t i = 0; i < n; i++) {
        Wide product = (Wide)row[i] * factor + sum[i] + high;

        sum[i] = (uint64_t)product;
        high = (uint64_t)(product >> 64);
    }
    sum[n] = add_carrying(sum[n], high, &carry);
    sum[n + 1] += carry;
}

/* Montgomery's a b / R. One of the operands may be unreduced. */
KERNEL void mul(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b, size_t n)
{
    uint64_t sum[2 * EC_MAX_LIMBS + 1] = {0};

    UNROLLED
    for (size_t i = 0; i < n; i++) {
        accumulate(sum + i, a->limb, b->limb[i], n);
        accumulate(sum + i, field->modulus.limb, sum[i] * field->inverse, n);
    }
    reduce_once(field, out, sum + n, sum[2 * n], n);
}

#define SPECIALISE(name, n)                                                                                  \
    static void name##_##n(const EcField *field, EcElement *out, const EcElement *a, const EcElement *b)     \
    {                                                                                                        \
        name(field, out, a, b, n);                                                                           \
    }
#define WIDTH(n) SPECIALISE(add, n) SPECIALISE(sub, n) SPECIALISE(mul, n)

WIDTH(4)
WIDTH(6)
WIDTH(8)

bool ec_field_choose_kernels(EcField *field)
{
    static const struct {
        size_t limbs;
        EcOperation *add, *sub, *mul;
    } kernels[] = {{4, add_4, sub_4, mul_4}, {6, add_6, sub_6, mul_6}, {8, add_8, sub_8, mul_8}};

    for (size_t i = 0; i < sizeof kernels / sizeof *kernels; i++) {
        if (kernels[i].limbs == field->limbs) {
            field->add = kernels[i].add;
            field->sub = kernels[i].sub;
            field->mul = kernels[i].mul;
            return true;
        }
    }
    return false;
}
