/* For the one source file of a program that runs under Valgrind's memcheck with its secrets marked undefined,
 * and is linked with --wrap=ct_declassify. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <valgrind/memcheck.h>

void declassify(void *data, size_t size) __asm__("__wrap_ct_declassify");

void declassify(void *data, size_t size)
{
    VALGRIND_MAKE_MEM_DEFINED(data, size);
}

/* Asserts that the byte is still marked undefined, which shows that Valgrind tracked the secret through the
 * whole computation. */
static inline void assert_tracked(const uint8_t *byte)
{
    uint8_t undefined = 0;

    g_assert_cmpint(VALGRIND_GET_VBITS(byte, &undefined, 1), ==, 1);
    g_assert_cmpint(undefined, !=, 0);
}
