/* Which of the processor's instruction sets may be used. A "kernel" in crypto/ is the inner loop of an
 * algorithm, written for one of these levels. The level is read each time a kernel is chosen, which costs one
 * load. So the tests can force each level in turn, and compare each kernel with the portable code. */
#pragma once

#include <stdbool.h>

typedef enum {
    CPU_PORTABLE,
    CPU_AVX2,   /* with BMI2, AES-NI and PCLMULQDQ */
    CPU_AVX512, /* F, BW, DQ, VL and VBMI, with GFNI, VPCLMULQDQ and all the extras */
    CPU_LEVELS,
} CpuLevel;

/* Instruction sets that only some processors of level CPU_AVX2 have. */
typedef enum {
    CPU_ADX = 1,
    CPU_VAES = 2,
} CpuExtra;

#define CPU_SETTING "SEALGATE_CPU"

/* Sets the level that the environment variable CPU_SETTING names, or else the best level that the processor
 * has. Before this call the level is CPU_PORTABLE. Returns NULL, or a text that says what is wrong with the
 * variable. */
__attribute__((warn_unused_result)) const char *cpu_init(void);

/* Returns false, and changes nothing, if the processor does not have the level. Do not call it while other
 * threads run. */
bool cpu_force(CpuLevel level);

CpuLevel cpu_level(void);
bool cpu_has(CpuExtra extra);
const char *cpu_level_name(CpuLevel level);
