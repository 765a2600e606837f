/* The same operations as in field_portable.c, with PCLMULQDQ, for the level CPU_AVX2 and above. */
#include "crypto/dstu/field_kernel.h"

#if defined(__x86_64__)
#include "crypto/cpu.h"
#include "crypto/vector.h"

#define TARGET VECTOR_AVX2

TARGET KERNEL __m128i multiply_words(uint64_t a, uint64_t b)
{
    return _mm_clmulepi64_si128(_mm_cvtsi64_si128((long long)a), _mm_cvtsi64_si128((long long)b), 0);
}

TARGET KERNEL void multiply_wide(uint64_t *wide, const uint64_t *a, const uint64_t *b, size_t m)
{
    size_t n = LIMBS(m);
    __m128i sum = _mm_setzero_si128();

    UNROLLED
    for (size_t column = 0; column < 2 * n; column++) {
        UNROLLED
        for (size_t i = 0; i < n; i++)
            if (i <= column && column - i < n)
                sum = _mm_xor_si128(sum, multiply_words(a[i], b[column - i]));
        wide[column] = _mm_cvtsi128_si64(sum);
        sum = _mm_srli_si128(sum, 8);
    }
}

TARGET KERNEL void square_wide(uint64_t *wide, const uint64_t *a, size_t m)
{
    UNROLLED
    for (size_t i = 0; i < LIMBS(m); i++) {
        __m128i square = multiply_words(a[i], a[i]);

        wide[2 * i] = _mm_cvtsi128_si64(square);
        wide[2 * i + 1] = _mm_extract_epi64(square, 1);
    }
}

DSTU_EACH_FIELD(DEFINE_KERNELS)

const DstuField *dstu_field_pclmul(unsigned m)
{
    static const DstuField fields[] = {DSTU_EACH_FIELD(LIST_FIELD){0}};

    if (cpu_level() < CPU_AVX2)
        return NULL;
    return m == dstu_field_pclmul_257.m ? &dstu_field_pclmul_257 : find_field(fields, m);
}

#else

const DstuField *dstu_field_pclmul(unsigned m)
{
    (void)m;
    return NULL;
}

#endif
