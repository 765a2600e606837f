#include "crypto/ec/kernels.h"

#include "crypto/cpu.h"

#if defined(__x86_64__)

#define DECLARE(n)                                                                                           \
    EcBinary ec_x86_add_##n, ec_x86_sub_##n, ec_x86_mul_montgomery_##n, ec_x86_mul_fold_##n;                 \
    EcUnary ec_x86_halve_##n, ec_x86_square_montgomery_##n, ec_x86_square_fold_##n;
#define KERNELS(n, reduction)                                                                                \
    {                                                                                                        \
        ec_x86_add_##n, ec_x86_sub_##n, ec_x86_mul_##reduction##_##n, ec_x86_square_##reduction##_##n,       \
            ec_x86_halve_##n                                                                                 \
    }

DECLARE(4)
DECLARE(6)
DECLARE(8)
EcBinary ec_x86_mul_sm2_4;
EcUnary ec_x86_square_sm2_4;

static const EcKernels x86[][3] = {
    [EC_MONTGOMERY] = {KERNELS(4, montgomery), KERNELS(6, montgomery), KERNELS(8, montgomery)},
    [EC_FOLD] = {KERNELS(4, fold), KERNELS(6, fold), KERNELS(8, fold)},
    [EC_SM2] = {KERNELS(4, sm2)},
};

#endif

EcKernels ec_kernels_choose(const EcField *field)
{
#if defined(__x86_64__)
    if (cpu_has(CPU_ADX))
        return x86[field->reduction][field->limbs / 2 - 2];
#endif
    return ec_kernels_portable(field);
}
