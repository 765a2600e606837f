#include "crypto/cpu.h"

#include <openssl/crypto.h>
#include <stdlib.h>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

static CpuLevel current;
static unsigned extras;

#if defined(__x86_64__)

static bool all(unsigned word, unsigned bits)
{
    return (word & bits) == bits;
}

/* Which registers the operating system saves on a context switch. */
static unsigned saved_state(void)
{
    unsigned low, high;

    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

static CpuLevel detect(unsigned *found)
{
    const unsigned ymm_state = 0x06, zmm_state = 0xe6;
    unsigned a, b, c, d;

    if (!__get_cpuid(1, &a, &b, &c, &d) || !all(c, bit_OSXSAVE | bit_AVX | bit_AES | bit_PCLMUL)
        || !all(saved_state(), ymm_state) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)
        || !all(b, bit_AVX2 | bit_BMI | bit_BMI2))
        return CPU_PORTABLE;
    *found = (b & bit_ADX ? CPU_ADX : 0) | (c & bit_VAES ? CPU_VAES : 0);
#if defined(EMULATE_AVX512)
    return CPU_AVX512;
#endif
    return all(saved_state(), zmm_state)
            && all(b, bit_ADX | bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL)
            && all(c, bit_AVX512VBMI | bit_GFNI | bit_VAES | bit_VPCLMULQDQ)
        ? CPU_AVX512
        : CPU_AVX2;
}

#else

static CpuLevel detect(unsigned *found)
{
    *found = 0;
    return CPU_PORTABLE;
}

#endif

bool cpu_force(CpuLevel level)
{
    unsigned found = 0;

    if (level > detect(&found))
        return false;
    current = level;
    extras = level > CPU_PORTABLE ? found : 0;
    return true;
}

const char *cpu_init(void)
{
    const char *name = secure_getenv(CPU_SETTING);
    CpuLevel level = CPU_PORTABLE;
    unsigned found = 0;

    if (!name || !*name)
        level = detect(&found);
    else
        while (level < CPU_LEVELS && OPENSSL_strcasecmp(name, cpu_level_name(level)) != 0)
            level++;
    if (level == CPU_LEVELS)
        return "is not portable, avx2 or avx512";
    return cpu_force(level) ? NULL : "is a level that this processor does not support";
}

CpuLevel cpu_level(void)
{
    return current;
}

bool cpu_has(CpuExtra extra)
{
    return extras & extra;
}

const char *cpu_level_name(CpuLevel level)
{
    static const char *const names[CPU_LEVELS] = {"portable", "avx2", "avx512"};

    return names[level];
}
