/* Which of the processor's instructions a kernel may use. A kernel asks whenever it is chosen, as the answer
 * costs one load, and is tested against its portable twin by forcing each level in turn. */
#pragma once

#include <stdbool.h>

typedef enum {
    CPU_PORTABLE,
    CPU_AVX2,   /* with BMI2, AES-NI and PCLMULQDQ */
    CPU_AVX512, /* F, BW, DQ, VL and VBMI, with GFNI, VPCLMULQDQ and all the extras */
    CPU_LEVELS,
} CpuLevel;

/* What only some processors of level CPU_AVX2 have. */
typedef enum {
    CPU_ADX = 1,
    CPU_VAES = 2,
} CpuExtra;

#define CPU_SETTING "SEALGATE_CPU"

/* Takes the level that the environment names in CPU_SETTING, or else the processor's best. Until then the
 * level is CPU_PORTABLE. Returns NULL, or what is wrong with the setting. */
__attribute__((warn_unused_result)) const char *cpu_init(void);

/* False, with no change, if the processor lacks the level. Not while other threads run. */
bool cpu_force(CpuLevel level);

CpuLevel cpu_level(void);
bool cpu_has(CpuExtra extra);
const char *cpu_level_name(CpuLevel level);
