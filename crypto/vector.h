/* The intrinsics of x86-64, and the attribute that lets a function use those of a level (crypto/cpu.h).
 * Include it only where __x86_64__ is defined. */
#pragma once

#include <immintrin.h>

#define VECTOR_AVX2 __attribute__((target("avx2,bmi,bmi2,aes,pclmul")))
#define VECTOR_VAES __attribute__((target("avx2,bmi,bmi2,aes,pclmul,vaes")))

#if defined(EMULATE_AVX512)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#define VECTOR_AVX512 VECTOR_AVX2
#else
#define VECTOR_AVX512                                                                                        \
    __attribute__((target("avx2,bmi,bmi2,aes,pclmul,vaes,vpclmulqdq,gfni,avx512f,avx512bw,avx512dq,"         \
                          "avx512vl,avx512vbmi")))
#endif
